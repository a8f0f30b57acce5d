"""A simple rule that tells two sets of points apart: a guess, until fresh points bear it out."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.scenario.distributions import Floats

Mask = NDArray[np.bool_]
Columns = Mapping[str, Floats]

_FEWEST_SAFE = 3


class Feature(NamedTuple):
    """One parameter; two that are divided, multiplied or subtracted; or the least of a list."""

    keys: tuple[str, ...]
    sign: Literal["", "/", "×", "-", "min"] = ""

    def of(self, columns: Columns) -> Floats:
        """Its value at each point."""
        first, *others = (columns[key] for key in self.keys)
        if not others:
            return first
        if self.sign == "min":
            least: Floats = np.min([first, *others], axis=0)
            return least
        with np.errstate(all="ignore"):
            values: Floats = {"/": np.divide, "×": np.multiply, "-": np.subtract}[self.sign](
                first, others[0]
            )
        return values


class Condition(NamedTuple):
    """The feature is above the `cut`, or else at or below it."""

    feature: Feature
    cut: float
    above: bool

    def holds(self, columns: Columns) -> Mask:
        """For each point, whether the feature is on the stated side of the cut."""
        holds: Mask = (self.feature.of(columns) > self.cut) == self.above
        return holds

    def __str__(self) -> str:
        if self.feature.sign == "-":
            one, other = self.feature.keys
            return f"{other} < {one}" if self.above else f"{one} ≤ {other}"
        name = f" {self.feature.sign} ".join(self.feature.keys)
        if self.feature.sign == "min":
            name = f"the least of {self.feature.keys[0].partition('.')[0]}"
        return f"{name} {'>' if self.above else '≤'} {self.cut:.12g}"


class Rule(NamedTuple):
    """All of its conditions together."""

    conditions: tuple[Condition, ...]

    @property
    def keys(self) -> tuple[str, ...]:
        """The parameters that its conditions use, with repeats."""
        return tuple(key for each in self.conditions for key in each.feature.keys)

    def holds(self, columns: Columns) -> Mask:
        """For each point, whether all its conditions hold."""
        holds: Mask = np.all([each.holds(columns) for each in self.conditions], axis=0)
        return holds

    def distances(self, columns: Columns) -> Floats:
        """How far each point is from the nearest cut, as a share of the points that are nearer."""
        gaps = (np.abs(each.feature.of(columns) - each.cut) for each in self.conditions)
        nearest: Floats = np.min([gap.argsort().argsort() / len(gap) for gap in gaps], axis=0)
        return nearest

    def __str__(self) -> str:
        return " and ".join(map(str, self.conditions))


def roundest_between(low: float, high: float) -> float:
    """A number of few digits in [low, high)."""
    if low <= 0 < high:
        return 0.0
    middle = (low + high) / 2
    for digits in range(1, 17):
        for candidate in (float(f"{middle:.{digits}g}"), float(f"{low:.{digits}g}")):
            if low <= candidate < high:
                return candidate
    return low


def _singles(columns: Columns) -> list[Feature]:
    lists: dict[str, tuple[str, ...]] = {}
    for key in (key for key in columns if key.partition(".")[2].isdecimal()):
        lists[key.partition(".")[0]] = (*lists.get(key.partition(".")[0], ()), key)
    least = [Feature(keys, "min") for keys in lists.values() if keys[1:]]
    return [*(Feature((key,)) for key in columns), *least]


def _pairs(columns: Columns) -> Iterator[Feature]:
    positive = [key for key, values in columns.items() if (values > 0).all()]
    for keys in itertools.combinations(positive, 2):
        yield from (Feature(keys, "/"), Feature(keys, "×"))


def _tightest(features: Iterable[Feature], columns: Columns, inside: Mask) -> list[Condition]:
    """The tightest one-sided conditions that take in all the points inside."""
    conditions = []
    for feature, above in itertools.product(features, (True, False)):
        values = feature.of(columns)
        edge = values[inside].min() if above else values[inside].max()
        beyond = values[values < edge] if above else values[values > edge]
        if len(beyond):
            low, high = (beyond.max(), edge) if above else (edge, beyond.min())
            whole = (values % 1 == 0).all()
            cut = float(low) if whole and high - low == 1 else roundest_between(low, high)
            conditions.append(Condition(feature, cut, above))
    return conditions


def _comparisons(columns: Columns) -> list[Condition]:
    """One parameter below another, as the cases of a formula most often are."""
    pairs = list(itertools.permutations(columns, 2))
    return [Condition(Feature(keys, "-"), 0.0, above) for above in (True, False) for keys in pairs]


def exact_region(columns: Columns, wrong: Mask, excused: Mask) -> Rule | None:
    """The simplest rule that holds at the wrong points alone.

    It may also hold at `excused` ones, such as a corner where another factor happens to vanish.
    """
    if wrong.all() or not wrong.any():
        return None
    singles = _tightest(_singles(columns), columns, wrong)
    for family in (
        [(each,) for each in (*singles, *_comparisons(columns))],
        [(each,) for each in _tightest(_pairs(columns), columns, wrong)],
        list(itertools.combinations(singles, 2)),
    ):
        misses = [(Rule(each).holds(columns) != wrong, Rule(each)) for each in family]
        fitting = [
            (int(miss.sum()), rule)
            for miss, rule in misses
            if not (miss & (wrong | ~excused)).any()
        ]
        if fitting:
            return min(fitting, key=lambda each: each[0])[1]
    return None


def safe_region(columns: Columns, good: Mask) -> Rule | None:
    """The one-sided rule that takes in the most points, all of them good."""
    if good.all() or not good.any():
        return None
    best, most = None, _FEWEST_SAFE - 1.0
    for features in (_singles(columns), _pairs(columns)):
        for condition in _tightest(features, columns, ~good):
            rule = Rule((condition._replace(above=not condition.above),))
            count = int(rule.holds(columns).sum())
            if count > most:
                best, most = rule, count
        most *= 1.2  # A rule on two parameters has to be clearly better to be worth reading.
    return best
