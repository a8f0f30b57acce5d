"""The figures in a model file's [printed] table, beside those that its formulas give."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal

from pydantic import ValidationError

from analytic import ModelError
from sim import ScenarioError
from validation.claims import Settings
from validation.comparison import SECONDS_A_POINT, compare_case
from validation.formulas.library import is_list
from validation.formulas.values import evaluate, nested
from validation.own.cash import PROFIT, TOTAL
from validation.papers.figure import Figure, Status
from validation.system import CLAIMED, Case

NOTHING_PRINTED = "the file has no [printed] table to compare with"


def figures_of(case: Case) -> list[Figure]:
    """At the file's policy, or else at the optimum. A figure must round to the printed digits."""
    section = "At the optimum" if case.policy is None else "At the given policy"
    printed = {
        k: Decimal(v.replace(",", "").replace("−", "-")) for k, v in case.system.printed.items()
    }
    ours = _numbers(case.solved())
    if not printed:
        return [
            Figure(section, k, math.nan, v, Status.IMPOSSIBLE, NOTHING_PRINTED)
            for k, v in ours.items()
        ]
    wrong = [name for name in printed if not _rounds_to(ours.get(name, math.nan), printed[name])]
    others = list(_other_readings(case, printed)) if wrong else []
    figures = []
    for name, text in printed.items():
        figure = Figure(section, name, float(text), ours.get(name, math.nan), Status.REPRODUCED)
        if name in wrong:
            causes = (
                why for why, numbers in others if _rounds_to(numbers.get(name, math.nan), text)
            )
            is_cut = 0 < abs(figure.ours) - abs(figure.printed) < _unit(text)
            cause = (
                "its digits seem cut off, not rounded"
                if is_cut
                else next(causes, "cause not known")
            )
            figure = replace(figure, status=Status.NOT_REPRODUCED, cause=cause)
        figures.append(figure)
    return figures


def _unit(printed: Decimal) -> float:
    return 10.0 ** int(printed.as_tuple().exponent)


def _rounds_to(value: float, printed: Decimal) -> bool:
    return abs(value - float(printed)) <= 0.5 * _unit(printed) * (1 + 1e-9)


def _numbers(case: Case) -> dict[str, float]:
    evaluation, policy, formulas = case.evaluate(), case.policy_values(), case.formulas
    defined = {}
    if formulas:
        values = dict(case.parameters) | nested(policy)
        for name in case.system.printed.keys() & formulas.definitions:
            tree = formulas.written_out(formulas.definitions[name].tree)
            if tree.names <= values.keys() and not is_list(tree, formulas.lists):
                defined[name] = float(evaluate([tree], values)[0, 0])
    whole = PROFIT if case.model.maximises else TOTAL
    return policy | defined | evaluation.terms | {whole: evaluation.value}


def _other_readings(
    case: Case, printed: dict[str, Decimal]
) -> Iterator[tuple[str, dict[str, float]]]:
    """Other ways in which a paper may have come by its figures."""
    solved, cases = case.solved(), {}
    if case.policy is None and CLAIMED in case.model.form(case.form).solvers:
        cases["it is that of the stated optimum, which is not the best policy"] = replace(
            case, method=CLAIMED
        )
    for form in case.model.forms.keys() - {case.form}:
        cases[f"it is that of the form {form}"] = replace(case, form=form)
    for why, other in cases.items():
        with suppress(ModelError):
            yield why, _numbers(other.solved())
    decisions = {key: float(printed[key]) for key in solved.policy_values() if key in printed}
    with suppress(ModelError, ValidationError):
        given = replace(case, policy=case.model.policy(**solved.policy_values() | decisions))
        values = {key: each for key, each in _numbers(given).items() if key not in decisions}
        yield "it is the formula's value at the printed policy", values
    with suppress(ModelError, ScenarioError, ValidationError):
        found = compare_case(solved, Settings(seconds=SECONDS_A_POINT))
        simulated = {each.name: each.simulated for each in found.terms}
        totals = dict.fromkeys((TOTAL, PROFIT), found.simulated.mean)
        yield (
            "the simulation gives it, so look for the error with `lotsim audit`",
            simulated | totals,
        )
