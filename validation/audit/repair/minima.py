"""The true optimum of a confirmed formula, against which an edited optimum is tried."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from sim.expressions.tree import Node
from sim.scenario.distributions import Floats
from validation.audit.guide import REFUSALS, Guide
from validation.audit.repair.evidence import Evidence
from validation.audit.subject import FormulaError, Observation
from validation.formulas.form import Formulas
from validation.formulas.trees import number
from validation.formulas.values import columns_from
from validation.ranges import Point, Range

_WIDER, _WIDER_IF_WHOLE = 100, 5
# As shares of a decision: the steps of a difference, and how far off its optimum may be.
_LONG_STEP, _SHORT_STEP, _IF_SMOOTH, _IF_KINKED = 2e-3, 5e-4, 1e-7, 1e-5
_ROUNDING = 1e-15


@dataclass(frozen=True)
class Minimum(Observation):
    """The point has the best decisions, each to within its doubt."""

    doubts: Mapping[str, float] = field(default_factory=dict)


class Minima(Evidence):
    """Its terms are decisions. A stated count is right if rounding it either way gives the best."""

    def __init__(self, observations: Sequence[Observation], terms: Sequence[str]) -> None:
        found = [each for each in observations if isinstance(each, Minimum)]
        self.observations, self.points = list(found), [each.point for each in found]
        self.columns = columns_from(self.points) if found else {}
        self.truth = {name: np.array([e[name] for e in self.points], float) for name in terms}
        self.doubt = {name: np.array([e.doubts[name] for e in found]) for name in terms}
        self.is_noisy = dict.fromkeys(terms, False)
        self.only_typing = {e: all(type(each[e]) is int for each in self.points) for e in terms}

    def agrees(self, name: str, tree: Node) -> bool:
        """A decision equals itself everywhere, but that is no formula for it."""
        return name not in tree.names and super().agrees(name, tree)


def minimum_at(guide: Guide, point: Point) -> Observation:
    """A `Minimum` at the point's parameters, unless the cost falls on out of sight."""
    formulas = guide.corrected or guide.subject.formulas
    assert formulas is not None
    own = {key: guide.range_of(key) for key in guide.subject.decisions}
    # No edit is made to a stated list, and to search one is slow. So it is taken to be right.
    listed = [key for key in own if "." in key and key.partition(".")[0] in formulas.optimum]
    own = {key: span for key, span in own.items() if key not in listed}
    wide = {key: _opened(formulas, key, span) for key, span in own.items()}
    try:
        if listed:
            point = point | (replace(guide, restated=_only_lists(formulas)).stated(point) or {})
        best = guide.solver(point, own).best()
        held = _at_ends(best, own, wide) if best else list(own)
        # A formula may take very long over large entries of a list, so those are not widened.
        if held and not any("." in key for key in held):
            best = guide.solver(
                point, own | {key: wide[key] for key in own if "." not in key}
            ).best()
            held = _at_ends(best, wide, own) if best else held
        if held or best is None:
            return Observation(point)
        rough, _ = _Valley(guide, formulas, point | best, wide, _LONG_STEP).bottom()
        fine, doubts = _Valley(guide, formulas, point | rough, wide, _SHORT_STEP).bottom()
        # Where the short step finds a border between cases, the long one was misled by it.
        for key, value in fine.items():
            if value == rough[key]:
                doubts[key] += abs(value - best[key])
        best = fine
        best = guide.subject.case.at(point | best).policy_values()
    except (FormulaError, *REFUSALS):
        return Observation(point)
    is_allowed = guide.subject.allows(point | best)
    return Minimum(point | best, doubts=doubts) if is_allowed else Observation(point)


def _only_lists(formulas: Formulas) -> Formulas:
    lines = {name: line for name, line in formulas.optimum.items() if name in formulas.lists}
    return replace(formulas, optimum=lines)


def _opened(formulas: Formulas, key: str, span: Range) -> Range:
    """Most ranges only say where to look. But a share ends at 1, and an optimum may name an end."""
    line = formulas.optimum.get(key)
    nodes = formulas.written_out(line.tree).walk() if line else ()
    named = [part for e in nodes if e.kind in ("min", "max", "where") for part in e.parts]
    if span.choices or (span.low, span.high) == (0, 1):
        return span
    low, high, times = span.low, span.high, _WIDER_IF_WHOLE if span.whole else _WIDER
    if number(low) not in named:
        low = low * times if low < 0 else min(low, 1) if span.whole else low / times
    if number(high) not in named and high > 0:
        high *= times
    return Range(low, high, span.whole)


def _at_ends(best: Point, spans: Mapping[str, Range], others: Mapping[str, Range]) -> list[str]:
    """The decisions that lie at an end of their range which is not that of their other range."""
    return [
        key
        for key, span in spans.items()
        for end, other in ((span.low, others[key].low), (span.high, others[key].high))
        if end != other and math.isclose(best[key], end, rel_tol=1e-6)
        if not (span.whole and end == 1)
    ]


class _Valley:
    """The cost around a point's policy. A move is so many steps of each continuous decision.

    A search by the cost's values alone finds just half the digits of the optimum's place.
    """

    def __init__(
        self,
        guide: Guide,
        formulas: Formulas,
        point: Point,
        spans: Mapping[str, Range],
        step: float,
    ) -> None:
        self._guide, self._formulas, self._point, self._spans = guide, formulas, point, spans
        self._keys = [key for key, span in spans.items() if span.count == math.inf]
        self._sizes = np.array([abs(point[key]) or spans[key].high for key in self._keys])
        self._steps = step * self._sizes

    def bottom(self) -> tuple[Point, dict[str, float]]:
        """The policy after a step of Newton's method where the cost is smooth, and its doubts."""
        best = {key: self._point[key] for key in self._spans}
        doubts = dict.fromkeys(best, 1 - 1e-6)
        if self._keys:
            moves, errors = self._newton()
            for key, move, error in zip(self._keys, moves.tolist(), errors.tolist(), strict=True):
                best[key], doubts[key] = best[key] + move, error
        return best, doubts

    def _newton(self) -> tuple[Floats, Floats]:
        units, moves = np.eye(len(self._keys)), np.zeros(len(self._keys))
        rises, noise = self._rises(np.concatenate([times * units for times in (1, -1, 2, -2)]))
        up, down, far_up, far_down = rises.reshape(4, -1)
        slopes, bends = (8 * (up - down) - (far_up - far_down)) / 12, up + down
        # A decision that changes nothing there may have any value.
        is_flat = np.nanmax(np.abs([up, down, moves]), axis=0) <= 10 * noise
        is_flat &= ~np.isnan(np.fmax(up, down))
        errors = np.where(is_flat, np.inf, _IF_KINKED * self._sizes)
        is_smooth = (bends > 100 * noise) & (abs((far_up + far_down) / 4 - bends) < bends / 50)
        free = np.flatnonzero(is_smooth)
        if not len(free):
            return moves, errors
        pairs = (units[free, None] + units[free]).reshape(-1, len(units))
        both = self._rises(np.concatenate([pairs, -pairs]))[0].reshape(2, len(free), -1).sum(axis=0)
        curvature = (both - bends[free, None] - bends[free]) / 2
        if not (np.isfinite(curvature).all() and np.linalg.eigvalsh(curvature)[0] > 100 * noise):
            return moves, errors
        inverse = np.linalg.inv(curvature)
        found = -inverse @ slopes[free]
        if np.abs(found).max() <= 2:
            moves[free] = found * self._steps[free]
            # Near a border between cases, the move shows how wrong the last, longer step was.
            unsure = 3 * np.abs(found) + 10 * noise * np.abs(inverse).sum(axis=1)
            errors[free] = _IF_SMOOTH * self._sizes[free] + unsure * self._steps[free]
        return moves, errors

    def _rises(self, moves: Floats) -> tuple[Floats, float]:
        """What each move costs, or NaN if it is not allowed; and how much rounding may explain."""
        centre = np.array([self._point[key] for key in self._keys])
        rows = np.vstack([centre, centre + self._steps * moves]).tolist()
        points = [self._point | dict(zip(self._keys, row, strict=True)) for row in rows]
        columns = columns_from(points)
        values = self._formulas.values(columns)
        terms = np.array([self._guide.sign_of(name) * each for name, each in values.items()])
        # Term by term, so that a large one that stays the same takes no digits.
        rises = (terms - terms[:, :1]).sum(axis=0)
        is_inside = [all(self._spans[key].holds(e[key]) for key in self._keys) for e in points]
        is_allowed = ~self._formulas.breaches(columns).any(axis=0) & np.array(is_inside)
        noise = _ROUNDING * np.abs(terms[np.ptp(terms, axis=1) > 0, 0]).sum()
        return np.where(is_allowed, rises, np.nan)[1:], float(noise)
