"""Better policies near a given one: along the limits, and a few whole steps away."""

import itertools
import warnings
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from sim.scenario.distributions import Floats
from validation.formulas.optimum.problem import Problem, added, as_columns, in_floats
from validation.ranges import Point

# The step of a slope, as a share of a decision; and the bend over it that shows a kink.
_STEP, _KINK = 1e-5, 1e-8
_MOST_STEPS, _MOST_REPAIRS, _MOST_MOVES, _MOST_PAIRED = 200, 8, 200, 60


def polished(problem: Problem, point: Point) -> Point:
    """With the continuous decisions at the nearest optimum, by SLSQP; never a worse policy.

    The point need not meet the limits. A decision that lies on a kink or a jump stays there.
    """
    names = [name for name, span in problem.ranges.items() if not span.whole]
    if names:
        names = _Slope(problem, point, names).smooth_names()
    if not names:
        return point
    return min(point, _Slope(problem, point, names).descend(), key=problem.cost_at)


def relaxed(problem: Problem, point: Point) -> Point:
    """The nearest optimum if fractions were allowed, rounded. It may break a limit."""
    ranges = {name: replace(span, whole=False) for name, span in problem.ranges.items()}
    found = polished(replace(problem, ranges=ranges), point)
    return {name: round(e) if problem.ranges[name].whole else e for name, e in found.items()}


def stepped(problem: Problem, point: Point, refits: bool) -> Point:
    """The policy after whole steps, until none helps: of one decision, or of two along a limit.

    If it `refits`, it also tries each single step with the continuous decisions chosen again.
    """
    names = [name for name, span in problem.ranges.items() if span.whole]
    if not names:
        return point
    lows, highs = _ends(problem, names)
    singles = np.concatenate([np.eye(len(names)), -np.eye(len(names))])
    moves = [singles]
    for one, other in (
        itertools.product(range(1, 4), repeat=2) if len(names) <= _MOST_PAIRED else ()
    ):
        moves.append((one * singles[: len(names), None] + other * singles).reshape(-1, len(names)))
    steps = np.unique(np.concatenate([*moves, -np.concatenate(moves)]), axis=0)
    least = problem.cost_at(point)
    for _ in range(_MOST_MOVES):
        own = np.array([point[name] for name in names])
        options = np.clip(own + steps, lows, highs)
        costs = problem.costs(as_columns([point]) | dict(zip(names, options.T, strict=True)))
        best = point | dict(zip(names, options[costs.argmin()].tolist(), strict=True))
        if refits and not costs.min() < least:
            options = np.unique(np.clip(own + singles, lows, highs), axis=0)
            others = (point | dict(zip(names, each, strict=True)) for each in options.tolist())
            best = min((polished(problem, each) for each in others), key=problem.cost_at)
        cost = problem.cost_at(best)
        if not cost < least - 1e-12 * abs(cost):
            break
        point, least = best, cost
    return point


class _Slope:
    """Some decisions as shares of their size, with the cost and the limits as shares of theirs."""

    def __init__(self, problem: Problem, point: Point, names: list[str]) -> None:
        self._point, self._names = point, names
        lows, highs = _ends(problem, names)
        start = np.clip([point[name] for name in names], lows, highs)
        is_zero = (lows <= 0) & (abs(start) <= 1e-9 * (highs - lows))
        self._units = np.where(is_zero, (highs - lows) / 100, abs(start))
        self._ends = lows, highs
        self._start, self._lows, self._highs = (each / self._units for each in (start, lows, highs))
        rules = [each for each in problem.rules if each.limits and each.condition.names & {*names}]
        limits = [each.limits[0] for each in rules]
        self._is_equation = np.array([len(each.limits) == 2 for each in rules], dtype=bool)
        self._trees = [problem.cost, *(added(each.parts) for each in limits)]
        self._most = np.array([0.0, *(each.most for each in limits)])
        sizes = [problem.size_at(point), *(Problem(e.parts, (), {}).size_at(point) for e in limits)]
        self._sizes = np.where(np.array(sizes) > 0, sizes, 1.0)
        self._known: tuple[bytes, Floats, Floats] = b"", start, start

    def smooth_names(self) -> list[str]:
        above, below = self._around(self._start)
        here, higher, lower = self._values(self._start[None]), *map(self._values, (above, below))
        is_inside = (above.diagonal() < self._highs) & (below.diagonal() > self._lows)
        bends = abs(higher + lower - 2 * here).max(axis=1)
        is_smooth = bends < np.where(is_inside, _KINK, np.inf)
        return list(itertools.compress(self._names, is_smooth))

    def descend(self) -> Point:
        from scipy.optimize import minimize

        def limit(kind: str, rows: NDArray[np.bool_]) -> dict[str, object]:
            return {
                "type": kind,
                "fun": lambda place: -self._at(place)[0][1:][rows],
                "jac": lambda place: -self._at(place)[1][1:][rows],
            }

        # With many decisions, each has a small share of the cost, and SLSQP expects a curve of 1.
        count, kinds = len(self._names), {"eq": self._is_equation, "ineq": ~self._is_equation}
        with warnings.catch_warnings(action="ignore"):
            found = minimize(
                lambda place: count * self._at(place)[0][0],
                self._start,
                jac=lambda place: count * self._at(place)[1][0],
                method="SLSQP",
                bounds=list(zip(self._lows, self._highs, strict=True)),
                constraints=[limit(kind, rows) for kind, rows in kinds.items() if rows.any()],
                options={"ftol": 1e-15, "maxiter": _MOST_STEPS},
            )
        values = np.clip(self._repaired(found.x) * self._units, *self._ends)
        return self._point | dict(zip(self._names, values.tolist(), strict=True))

    def _repaired(self, place: Floats) -> Floats:
        """Newton's steps onto the limits, which SLSQP may miss by more than a tie."""
        rows = self._is_equation.copy()
        for _ in range(_MOST_REPAIRS):
            values, slopes = (each[1:] for each in self._at(place))
            rows |= values > 0
            if not np.isfinite(slopes).all() or not (abs(values[rows]) > 1e-15).any():
                break
            is_free = (place > self._lows * (1 + 1e-12)) & (place < self._highs * (1 - 1e-12))
            step = np.linalg.lstsq(np.where(is_free, slopes[rows], 0), values[rows], rcond=None)[0]
            place = np.clip(place - step, self._lows, self._highs)
        return place

    def _around(self, place: Floats) -> tuple[Floats, Floats]:
        steps = np.diag(_STEP * np.maximum(abs(place), 1e-2))
        return np.minimum(place + steps, self._highs), np.maximum(place - steps, self._lows)

    def _at(self, place: Floats) -> tuple[Floats, Floats]:
        """The cost and each limit's excess, and a row of slopes for each."""
        if self._known[0] != place.tobytes():
            above, below = self._around(place)
            values, count = self._values(np.vstack([place, above, below])), len(place)
            rises = values[1 : count + 1] - values[count + 1 :]
            self._known = place.tobytes(), values[0], rises.T / (above - below).diagonal()
        return self._known[1].copy(), self._known[2].copy()

    def _values(self, places: Floats) -> Floats:
        columns = self._point | dict(zip(self._names, (places * self._units).T, strict=True))
        values = np.column_stack([in_floats(tree, columns) for tree in self._trees])
        shares: Floats = (values - self._most) / self._sizes
        return shares


def _ends(problem: Problem, names: list[str]) -> tuple[Floats, Floats]:
    spans = [problem.ranges[name] for name in names]
    return np.array([each.low for each in spans]), np.array([each.high for each in spans])
