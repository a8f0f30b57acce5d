"""A file's formulas as the minimiser wants them: one cost, and its cases."""

from collections.abc import Collection, Mapping

import numpy as np

from sim.scenario.distributions import Floats
from validation.formulas.cases import Cases
from validation.formulas.form import Formulas
from validation.formulas.minimiser import FORBIDDEN
from validation.formulas.values import ROUGH, Accuracy, Columns
from validation.ranges import Point, Range


def costs_of(
    formulas: Formulas, income: Collection[str], columns: Columns, accuracy: Accuracy = ROUGH
) -> Floats:
    """A `Solver`'s costs from a file's formulas: the costs less the income."""
    terms = formulas.values(columns, accuracy)
    cost = sum(-value if name in income else value for name, value in terms.items())
    breach = formulas.breaches(columns).sum(axis=0)
    return np.where(breach > 0, FORBIDDEN * (1 + breach), cost)


def cases_of(formulas: Formulas | None, ranges: Mapping[str, Range], fixed: Point) -> Cases | None:
    """The cases of the formulas that a choice within the ranges can move between."""
    if formulas is None:
        return None
    varying = {key.partition(".")[0] for key in ranges}
    return Cases([each for each in formulas.switches if each.names & varying], ranges, fixed)
