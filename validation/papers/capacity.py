"""The capacity paper's example (Table 2) and its sensitivity tables (6 to 9)."""

import math
from dataclasses import replace

from analytic import Evaluation
from analytic.capacity import MODEL, Parameters, Policy
from validation.papers.figure import Figure, Status, checked, own, printed_rows

__all__ = ["figures"]

# One unit in the last place, because the tables cut their digits off and do not round them.
_MONEY_DIGIT = 0.001
_POLICY_DIGIT = 0.01
# The lot size at which the rest of Table 8's column for C is met. It is fitted, not printed.
_FITTED_LOT = 58.9
_AS_WRITTEN = "with no holding cost, and with the rounding error of eq. 12 in double precision"


def figures() -> list[Figure]:
    """Money is valued at Table 2's policy, since the other tables print no policy of their own."""
    (row,) = printed_rows("capacity_example.csv")
    printed = {name: float(text) for name, text in row.items()}
    policy = Policy(lot_size=printed["lot_size"], investment=printed["investment"])
    changed = [_sensitivity(row, policy) for row in printed_rows("capacity_sensitivity.csv")]
    return [*_example(printed, policy), *changed]


def _example(printed: dict[str, float], policy: Policy) -> list[Figure]:
    parameters, section = Parameters(**MODEL.example), "Table 2"
    best = MODEL.solve(parameters, "published")
    right = MODEL.solve(parameters, "fractional")
    gain = _published(parameters, best).value - _published(parameters, policy).value
    not_best = (
        f"with no holding cost, one run for the whole horizon earns {gain:,.0f} more than the "
        f"printed policy; with holding, the optimum is Q = {right.lot_size:.2f}, "
        f"M = {right.investment:g}"
    )
    over = f"{not_best}; the printed M is also above the limit of {parameters.max_investment:g}"
    accurate, profit = _published(parameters, policy), _profit_as_written(parameters, policy)
    revenue = accurate.terms["revenue"]
    full = MODEL.evaluate(parameters, policy, "fractional")
    cause = f"the printed cost leaves out holding, which comes to {full.terms['holding']:,.2f}"
    held = checked(
        "Table 2 with holding",
        "profit, with holding",
        printed["profit"],
        full.value,
        _MONEY_DIGIT,
        cause,
    )
    return [
        checked(section, "lot size", policy.lot_size, best.lot_size, _POLICY_DIGIT, not_best),
        checked(section, "investment", policy.investment, best.investment, _POLICY_DIGIT, over),
        checked(section, "revenue", printed["revenue"], revenue, _MONEY_DIGIT),
        _money(section, "cost", printed["cost"], revenue - profit, revenue - accurate.value),
        _money(section, "profit", printed["profit"], profit, accurate.value),
        *own([held]),
    ]


def _sensitivity(row: dict[str, str], policy: Policy) -> Figure:
    key, percent = row["parameter"], int(row["percent"])
    parameters = Parameters(**{**MODEL.example, key: MODEL.example[key] * (1 + percent / 100)})
    section, name = f"Table {row['table']}", f"profit, {key} {percent:+d}%"
    ours = _profit_as_written(parameters, policy)
    if row["damaged"]:
        cause = f"a sign or digits are lost in our copy, which reads {row['profit']}"
        return Figure(section, name, math.nan, ours, Status.IMPOSSIBLE, cause)
    printed = float(row["profit"])
    figure = _money(section, name, printed, ours, _published(parameters, policy).value)
    if figure.status is Status.REPRODUCED:
        return figure
    fitted = Policy(lot_size=_FITTED_LOT, investment=policy.investment)
    if abs(_profit_as_written(parameters, fitted) - printed) <= _MONEY_DIGIT:
        cause = (
            f"met at Q = {_FITTED_LOT:g}, a lot size that we fitted and the paper does not print"
        )
    else:
        cause = "cause not known; ours is at Table 2's policy, and this row's is not printed"
    return replace(figure, cause=cause)


def _money(section: str, name: str, printed: float, ours: float, accurate: float) -> Figure:
    figure = checked(section, name, printed, ours, _MONEY_DIGIT)
    if figure.status is not Status.REPRODUCED:
        return figure
    return replace(figure, cause=f"{_AS_WRITTEN}; the form 'published' gives {accurate:,.3f}")


def _published(parameters: Parameters, policy: Policy) -> Evaluation:
    return MODEL.evaluate(parameters, policy, "published")


def _profit_as_written(parameters: Parameters, policy: Policy) -> float:
    """The published profit, with the production cost's e^x − 1 taken by plain subtraction.

    At the printed policy x = kQ/P is about 1e-11, so the subtraction keeps only five digits.
    """
    rate = parameters.demand_rate * math.exp(parameters.capacity_scale * policy.investment)
    x = (parameters.cost_inflation - parameters.discount_rate) * policy.lot_size / rate
    accurate = _published(parameters, policy)
    error = (math.exp(x) - 1) / math.expm1(x) - 1
    return accurate.value - error * accurate.terms["production"]
