"""The vendor-managed paper: the 64 rows of Tables 3 to 9, and the z-test of Table 2."""

import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist, fmean, stdev
from typing import Any

from analytic.vmi import MODEL, Parameters
from validation.papers.figure import Figure, Status, checked, own, printed_rows

Row = Mapping[str, str]

_LAST_DIGIT = 0.0005
_COST_OR_SIZE = 0.01
# Each printed column's heading, and how close ours must come.
_COLUMNS = {
    "error_percent": ("error %", _LAST_DIGIT),
    "undiscounted_policy_cost": ("cost*", _COST_OR_SIZE),
    "undiscounted_shipment_size": ("q*", _COST_OR_SIZE),
    "undiscounted_shipments": ("n*", 0.0),
    "cost": ("cost", _COST_OR_SIZE),
    "shipment_size": ("q", _COST_OR_SIZE),
    "shipments": ("n", 0.0),
}
_TERMS = (
    "By the form 'published', whose manufacturer holding lacks a divisor r; see `lotsim validate "
    "vmi --form published`. A * marks the policy that ignores discounting. Costs and sizes count "
    "as reproduced within 0.01, since most printed costs are about 0.002 below ours."
)
_LOW_CAPS, _MATCHING_PENALTY = ("1", "6", "11"), 12.0
_OTHER_PENALTY = (
    f"These rows match a B.penalty of {_MATCHING_PENALTY:g}, where the paper's example has 3."
)
_CHOSEN_ALPHA, _SHIFT, _CONSIDERABLE = 0.09, 0.1, 1.0


@dataclass(frozen=True)
class ZTest:
    """The two-sided test that a sample's mean is K."""

    mean: float
    standard_error: float

    @classmethod
    def of(cls, sample: Sequence[float]) -> "ZTest":
        """From the sample's mean and its standard error."""
        return cls(fmean(sample), stdev(sample) / math.sqrt(len(sample)))

    def at(self, alpha: float) -> dict[str, float]:
        """The K that are accepted (eq. 38), and the chance of missing a shift of 0.1 (eq. 39)."""
        normal = NormalDist()
        critical, shift = normal.inv_cdf(1 - alpha / 2), _SHIFT / self.standard_error
        return {
            "k_min": self.mean - critical * self.standard_error,
            "k_max": self.mean + critical * self.standard_error,
            "beta": normal.cdf(critical - shift) - normal.cdf(-critical - shift),
        }


def figures() -> list[Figure]:
    """Each printed row beside the published form's optimum, and the z-test."""
    rows = printed_rows("vmi-tables.csv")
    matching = [_parameters(row, matching=True) for row in rows]
    published = [_solve(parameters, "published") for parameters in matching]
    as_stated, other_penalty = [], []
    for row, ours in zip(rows, published, strict=True):
        section = f"Table {row['table']}, by {row['parameter']}"
        if _has_low_cap(row):
            stated = _solve(_parameters(row, matching=False), "published")
            as_stated += _compare(section, row, stated, _OTHER_PENALTY)
            section = f"Table {row['table']}, with B.penalty {_MATCHING_PENALTY:g}"
            other_penalty += own(_compare(section, row, ours))
        else:
            as_stated += _compare(section, row, ours, _rounding(row, ours))
    printed = [float(row["error_percent"]) for row in rows]
    return [
        *sorted(as_stated + other_penalty, key=lambda figure: figure.section),
        *_published_test([each["error_percent"] for each in published], printed),
        *own(_restored_test([_solve(e, "exact")["error_percent"] for e in matching], printed)),
    ]


def _has_low_cap(row: Row) -> bool:
    return row["parameter"] == "B.cap" and row["value"] in _LOW_CAPS


def _parameters(row: Row, *, matching: bool) -> Parameters:
    values: dict[str, Any] = copy.deepcopy(dict(MODEL.example))
    owners = {"": values} | {retailer["name"]: retailer for retailer in values["retailers"]}
    owner, _, key = row["parameter"].rpartition(".")
    owners[owner][key] = float(row["value"])
    if matching and _has_low_cap(row):
        owners["B"]["penalty"] = _MATCHING_PENALTY
    return Parameters(**values)


def _solve(parameters: Parameters, form: str) -> dict[str, float]:
    """One row: a form's optimum, and its value of the policy that ignores discounting."""
    best, undiscounted = MODEL.solve(parameters, form), MODEL.solve(parameters, "average-cost")
    least = MODEL.evaluate(parameters, best, form).value
    cost = MODEL.evaluate(parameters, undiscounted, form).value
    return {
        "error_percent": 100 * (cost - least) / least,
        "undiscounted_policy_cost": cost,
        "undiscounted_shipment_size": undiscounted.shipment_size,
        "undiscounted_shipments": undiscounted.shipments,
        "cost": least,
        "shipment_size": best.shipment_size,
        "shipments": best.shipments,
    }


def _rounding(row: Row, ours: Mapping[str, float]) -> str:
    """The cause of a miss, where the printed error follows from the printed costs."""
    error = 100 * (float(row["undiscounted_policy_cost"]) / float(row["cost"]) - 1)
    printed = float(row["error_percent"])
    if abs(error - printed) <= _LAST_DIGIT < abs(ours["error_percent"] - printed):
        return (
            f"Ours is {ours['error_percent']:.6g}, and the two printed costs give {error:.4g}, "
            "which rounds the other way."
        )
    return ""


def _compare(section: str, row: Row, ours: Mapping[str, float], cause: str = "") -> list[Figure]:
    found = [
        checked(section, f"{row['value']}: {heading}", float(row[key]), ours[key], within, cause)
        for key, (heading, within) in _COLUMNS.items()
    ]
    return [replace(each, cause=each.cause or _TERMS) for each in found]


def _published_test(errors: Sequence[float], printed: Sequence[float]) -> list[Figure]:
    table, test, theirs = printed_rows("vmi-test.csv"), ZTest.of(errors), ZTest.of(printed)
    low, high, alpha = (float(table[0][key]) for key in ("k_min", "k_max", "alpha"))
    implied = (high - low) / 2 / NormalDist().inv_cdf(1 - alpha / 2)
    cause = (
        f"Table 2 implies a mean of {(low + high) / 2:.3f} and a standard error of {implied:.3f}, "
        f"from 63 errors. The 64 errors printed in Tables 3 to 9 give {theirs.mean:.3f} and "
        f"{theirs.standard_error:.3f}, and no 63 of them have a mean below "
        f"{fmean(sorted(printed)[:-1]):.3f}. The cause is not known."
    )
    section = "Table 2, the z-test, by alpha"
    return [
        *(
            checked(section, f"{row['alpha']}: {key}", float(row[key]), ours, _LAST_DIGIT, cause)
            for row in table
            for key, ours in test.at(float(row["alpha"])).items()
        ),
        _conclusion("The conclusion, by the published form", test, _TERMS),
    ]


def _restored_test(errors: Sequence[float], printed: Sequence[float]) -> list[Figure]:
    section, test = "The conclusion, with the factor restored", ZTest.of(errors)
    cause = (
        "The printed errors come from the missing divisor r. Here the same 64 instances are "
        "valued by the form 'exact', which has it and which the simulation confirms."
    )
    (row,) = (row for row in printed_rows("vmi-test.csv") if float(row["alpha"]) == _CHOSEN_ALPHA)
    return [
        checked(
            section,
            "mean of the 64 errors %",
            round(fmean(printed), 3),
            test.mean,
            _LAST_DIGIT,
            cause,
        ),
        checked(section, "largest error %", max(printed), max(errors), _LAST_DIGIT, cause),
        *(
            checked(
                section, f"{key} at alpha {row['alpha']}", float(row[key]), ours, _LAST_DIGIT, cause
            )
            for key, ours in test.at(_CHOSEN_ALPHA).items()
        ),
        _conclusion(section, test, cause),
    ]


def _conclusion(section: str, test: ZTest, cause: str) -> Figure:
    """The paper calls an error of 1% or more considerable, and finds the mean to be so."""
    lowest = test.at(_CHOSEN_ALPHA)["k_min"]
    status = Status.REPRODUCED if lowest >= _CONSIDERABLE else Status.NOT_REPRODUCED
    name = "ignoring discounting costs 1% or more (k_min)"
    return Figure(section, name, math.nan, lowest, status, cause)
