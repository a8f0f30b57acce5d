"""The two-echelon paper's study: what the two approximate policies lose, on 100 instances."""

import math
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import NamedTuple

import numpy as np

from analytic.two_echelon import MODEL, Parameters
from validation.papers.figure import Figure, Status, printed_rows

Instance = Mapping[str, int]

SEED, INSTANCES = 0, 100
_LEAD_TIMES, _FIXED_RATE = (0.0, 0.1, 0.25, 0.5, 1.0, 2.0), 0.2
_RATES, _FIXED_LEAD_TIME = (0.01, 0.11, 0.21, 0.31, 0.41, 0.51, 0.61, 0.71, 0.81), 0.1

_ONLY_DRAWN = (
    f"The paper draws these curves and lists no instances. Ours are means over {INSTANCES} "
    f"instances from its Table 1, with seed {SEED}. An error is a policy's excess exact cost "
    f"(eq. 47). Figures 5 and 6 have discount_rate {_FIXED_RATE}."
)
_NO_LEAD_TIME = (
    "The paper gives neither the instances nor the lead time of Figure 7; "
    f"ours has lead_time {_FIXED_LEAD_TIME}."
)
_NO_CROSSING = (
    f"Ours has lead_time {_FIXED_LEAD_TIME}, which the paper does not state. At lead_time 0 the "
    "linearised policy is no better either; see the first row of Figures 5 and 6."
)
_ONE_SIDED = (
    "A lead time raises the supplier's fixed costs and the interest on its output alike, by "
    "e^(iL). Eq. 36 raises the fixed costs alone, so its shipments grow too large; eq. 1 raises "
    "neither, and stays near the balance."
)


class Errors(NamedTuple):
    """The mean excess exact cost of each approximate policy, in percent (eq. 47)."""

    linearised: float
    average_cost: float

    @property
    def gap(self) -> float:
        """Negative where the linearised policy is the better."""
        return self.linearised - self.average_cost


def instances(seed: int = SEED, count: int = INSTANCES) -> list[Instance]:
    """Whole numbers, uniform on the ranges of the paper's Table 1."""
    stream = np.random.default_rng(seed)

    def draw(low: int, high: int) -> int:
        return int(stream.integers(low, high, endpoint=True))

    def one() -> Instance:
        demand, supply = draw(200, 800), draw(1500, 1800)
        return {
            "demand_rate": demand,
            "supplier_rate": supply,
            "manufacturer_rate": draw(demand + 20, supply - 20),
            "supplier_setup": draw(50, 400),
            "manufacturer_setup": draw(50, 400),
            "transport_cost": draw(100, 500),
            "supplier_unit_cost": draw(10, 100),
            "manufacturer_unit_cost": draw(10, 100),
        }

    return [one() for _ in range(count)]


def mean_errors(sample: Sequence[Instance], discount_rate: float, lead_time: float) -> Errors:
    """What each approximate policy loses by the exact cost, in percent, over the sample."""
    linearised, average = [], []
    for instance in sample:
        parameters = Parameters(**instance, discount_rate=discount_rate, lead_time=lead_time)
        least = _exact_cost(parameters, "exact")
        linearised.append(100 * (_exact_cost(parameters, "linearised") / least - 1))
        average.append(100 * (_exact_cost(parameters, "average-cost") / least - 1))
    return Errors(fmean(linearised), fmean(average))


def figures() -> list[Figure]:
    """The paper's curves and printed errors, beside ours on a sample drawn by its rules."""
    sample = instances()
    by_lead_time = {lead: mean_errors(sample, _FIXED_RATE, lead) for lead in _LEAD_TIMES}
    by_rate = {rate: mean_errors(sample, rate, _FIXED_LEAD_TIME) for rate in _RATES}
    printed = {row["name"]: float(row["value"]) for row in printed_rows("two-echelon.csv")}
    return [
        *_curves("Figures 5 and 6, mean error % by lead_time", by_lead_time, _ONLY_DRAWN),
        *_curves("Figure 7, mean error % by discount_rate", by_rate, _NO_LEAD_TIME),
        *_numbers(by_rate, printed),
        *_claims(by_lead_time, by_rate, printed["crossing_rate"]),
    ]


def _exact_cost(parameters: Parameters, form: str) -> float:
    return MODEL.evaluate(parameters, MODEL.solve(parameters, form), "exact").value


def _curves(section: str, points: Mapping[float, Errors], cause: str) -> list[Figure]:
    return [
        Figure(section, f"{at:g}: {form}", math.nan, error, Status.IMPOSSIBLE, cause, True)
        for at, errors in points.items()
        for form, error in zip(("linearised", "average-cost"), errors, strict=True)
    ]


def _numbers(by_rate: Mapping[float, Errors], printed: Mapping[str, float]) -> list[Figure]:
    rate = printed["highest_rate"]
    return [
        Figure(
            "Numbers in the text",
            f"{form} error % at discount_rate {rate}",
            printed[key],
            ours,
            Status.IMPOSSIBLE,
            _NO_LEAD_TIME,
        )
        for form, key, ours in (
            ("linearised", "linearised_error", by_rate[rate].linearised),
            ("average-cost", "average_cost_error", by_rate[rate].average_cost),
        )
    ]


def _claims(
    by_lead_time: Mapping[float, Errors], by_rate: Mapping[float, Errors], crossing: float
) -> list[Figure]:
    """Each claim is the sign of a difference between mean errors, which is given as ours."""
    longest, low, high = max(by_lead_time), by_rate[min(by_rate)], by_rate[max(by_rate)]
    below = fmean(errors.gap for rate, errors in by_rate.items() if rate <= crossing)
    return [
        _claim(
            f"linearised wins at a long lead_time ({longest:g})",
            -by_lead_time[longest].gap,
            _ONE_SIDED,
        ),
        _claim(f"linearised wins up to discount_rate {crossing}", -below, _NO_CROSSING),
        _claim(f"average-cost wins at discount_rate {max(by_rate)}", high.gap),
        _claim("linearised worsens as discount_rate rises", high.linearised - low.linearised),
        _claim(
            "average-cost improves as discount_rate rises",
            low.average_cost - high.average_cost,
            "Eq. 1 is the limit of the exact cost as discounting vanishes, so its error starts "
            "from zero and grows.",
        ),
    ]


def _claim(name: str, margin: float, cause: str = "cause not known") -> Figure:
    section = "Claims, with our margin in points of error"
    if margin > 0:
        return Figure(section, name, math.nan, margin, Status.REPRODUCED)
    return Figure(section, name, math.nan, margin, Status.NOT_REPRODUCED, cause)
