"""The deterioration paper's example, and what its text says of sensitivity."""

import math
from dataclasses import replace
from itertools import pairwise

from analytic.deterioration import MODEL, Parameters, Policy
from analytic.deterioration.cycle import InfeasibleError
from validation.papers.figure import Figure, Status, checked, printed_rows

__all__ = ["figures"]

_FORM = "series"
_COSTS = ("setup_cost", "shipment_cost", "holding_cost", "unit_cost")
_FACTORS = (0.5, 0.75, 1.0, 1.25, 1.5)
_FITTED = ("whole_intervals", "remainder", "production_time", "idle_time")
_EXAMPLE = "Example"


def figures() -> list[Figure]:
    """Ours are from the paper's own series. A claim in words is 1 if it holds and 0 if not."""
    return [*_example(), *_costs(), *_production_rate()]


def _example() -> list[Figure]:
    rows = {row["name"]: row for row in printed_rows("deterioration.csv")}
    parameters, shipments = Parameters(**MODEL.example), int(rows["shipments"]["printed"])
    result = MODEL.evaluate(parameters, Policy(shipments=shipments), _FORM)
    best = MODEL.solve(parameters, _FORM)
    ours = result.figures | {
        "shipments": best.shipments,
        "idle_time": result.figures["cycle"] - result.figures["production_time"],
        "profit": result.value,
    }
    causes = {
        "shipments": f"eq. 20 gives {MODEL.evaluate(parameters, best, _FORM).value:,.2f} at "
        f"{best.shipments} shipments and {result.value:,.2f} at {shipments}",
        "profit": "eq. 20 without the production cost gives "
        f"{result.value + result.terms['production']:,.2f}",
    }
    fitted = (
        f"with q = {parameters.order_quantity:g}, which is not printed and is inferred from the "
        "production time, so this is no independent check"
    )
    found = []
    for name, row in rows.items():
        label, printed = name.replace("_", " "), float(row["printed"])
        if name == "price":
            cause = "the retailer's model that sets the price is not in the paper"
            found.append(Figure(_EXAMPLE, label, printed, math.nan, Status.IMPOSSIBLE, cause))
            continue
        within = float(row["within"])
        figure = checked(_EXAMPLE, label, printed, ours[name], within, causes.get(name, ""))
        on_terms = name in _FITTED and figure.status is Status.REPRODUCED
        found.append(
            replace(figure, status=Status.IMPOSSIBLE, cause=fitted) if on_terms else figure
        )
    return found


def _best_profit(key: str, factor: float) -> float:
    parameters = Parameters(**{**MODEL.example, key: MODEL.example[key] * factor})
    return MODEL.evaluate(parameters, MODEL.solve(parameters, _FORM), _FORM).value


def _claim(section: str, name: str, holds: bool, evidence: str) -> Figure:
    return replace(checked(section, f"{name} (1 = true)", 1.0, float(holds), 0.0), cause=evidence)


def _falls(section: str, key: str, factors: tuple[float, ...]) -> Figure:
    profits = [_best_profit(key, factor) for factor in factors]
    return _claim(
        section,
        f"profit falls as {key} rises",
        all(after < before for before, after in pairwise(profits)),
        f"{profits[0]:,.0f} at {factors[0] - 1:+.0%} and {profits[-1]:,.0f} at "
        f"{factors[-1] - 1:+.0%}",
    )


def _costs() -> list[Figure]:
    section = "Figure 3: sensitivity to costs"
    dearer = {key: _best_profit(key, 1.5) for key in _COSTS}
    strongest = min(dearer, key=dearer.__getitem__)
    return [
        *(_falls(section, key, _FACTORS) for key in _COSTS),
        _claim(
            section,
            "unit_cost matters most",
            strongest == "unit_cost",
            f"at +50%, {strongest} leaves the least profit",
        ),
        _claim(
            section,
            "unit_cost +50% makes a loss",
            dearer["unit_cost"] < 0,
            f"at the printed price, eq. 20 gives a profit of {dearer['unit_cost']:,.2f}",
        ),
    ]


def _production_rate() -> list[Figure]:
    section, name = "Figure 4: sensitivity to the production rate", "half the rate runs short"
    try:
        halved = _claim(section, name, False, f"profit {_best_profit('production_rate', 0.5):,.0f}")
    except InfeasibleError as refusal:
        halved = _claim(section, name, True, str(refusal))
    return [_falls(section, "production_rate", _FACTORS[1:]), halved]
