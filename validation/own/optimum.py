"""The value of a file's formulas as something to minimise, and the edges that a policy lies on."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np

from sim.scenario.distributions import Floats
from validation.formulas.cases import Cases
from validation.formulas.evaluating import ROUGH, Columns, evaluate
from validation.formulas.minimising import FORBIDDEN
from validation.formulas.written import Formulas
from validation.ranges import Point, Range, show_value
from validation.system import Edge

_ON = 1e-7


def costs_of(formulas: Formulas, income: Collection[str], columns: Columns) -> Floats:
    """For `minimise`: the costs less the income."""
    terms = formulas.values(columns, ROUGH)
    cost = sum(-value if name in income else value for name, value in terms.items())
    breach = formulas.breaches(columns).sum(axis=0)
    return np.where(breach > 0, FORBIDDEN * (1 + breach), cost)


def cases_of(formulas: Formulas | None, ranges: Mapping[str, Range], fixed: Point) -> Cases | None:
    if formulas is None:
        return None
    varying = {key.partition(".")[0] for key in ranges}
    return Cases([each for each in formulas.switches if each.names & varying], ranges, fixed)


def range_edges(decisions: Mapping[str, Range], values: Point) -> Iterator[Edge]:
    """Nothing lies below an amount of 0 or a count of 1, so those ends do not bind."""
    for key, span in decisions.items():
        is_open = span.choices or isinstance(values[key], tuple)
        for side, end in () if is_open else (("lower", span.low), ("upper", span.high)):
            if abs(values[key] - end) <= _ON * abs(end):
                is_natural = side == "lower" and end in ((0, 1) if span.whole else (0,))
                text = f"{key} = {show_value(values[key])} is the {side} end of its range"
                yield Edge(text, not is_natural)


def constraint_edges(
    formulas: Formulas, decisions: Collection[str], values: Point
) -> Iterator[Edge]:
    for line in formulas.constraints:
        tests = (e for e in line.tree.walk() if e.kind in ("<", "<=", ">", ">="))
        for test in tests:
            tree = formulas.written_out(test)
            if tree.names & {*decisions} and tree.names <= values.keys():
                left, right = evaluate(tree.parts, values)[:, 0]
                if abs(left - right) <= _ON * abs(right):
                    yield Edge(f"the constraint {test} has no room left", False)
