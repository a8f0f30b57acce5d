"""The best policy: proved by branch and bound, or estimated by descent and rounding."""

import heapq
import math
from collections.abc import Iterable
from typing import NamedTuple

from analytic.assembly.costs import Flow
from analytic.assembly.inputs import Parameters, Policy
from analytic.assembly.reduced import Reduced, least_at
from analytic.search import whole_neighbours

# Costs this close, relatively, differ only by rounding.
_TIE = 1e-13
# The descent's limit on a logarithm, which keeps a trial step from overflowing.
_REACH = 100.0


class _Box(NamedTuple):
    """Ranges of the four counts, and the least cost in them if fractions are allowed."""

    bound: float
    run: float
    counts: list[float]
    lows: list[float]
    highs: list[float]


def branch_and_bound(flow: Flow, parameters: Parameters) -> Policy:
    """Split the box of least bound until no box can beat the best whole policy found.

    The relaxed problem is convex, so each bound is its true minimum.
    """
    problem = Reduced(flow, parameters)
    boxes = [_relax(problem, [1.0] * 4, [math.inf] * 4, parameters.demand_rate)]
    best, least = boxes[0], math.inf
    while boxes and boxes[0].bound < least * (1 - _TIE):
        box = heapq.heappop(boxes)
        whole, losses = _rounded(problem, box)
        cost = problem.at(box.run, whole).cost
        if cost < least:
            best, least = box._replace(counts=whole), cost
        fractional = [place for place, count in enumerate(box.counts) if count != whole[place]]
        if fractional:
            place = max(fractional, key=losses.__getitem__)
            highs, lows = box.highs.copy(), box.lows.copy()
            highs[place], lows[place] = math.floor(box.counts[place]), math.ceil(box.counts[place])
            heapq.heappush(boxes, _relax(problem, box.lows, highs, box.run))
            heapq.heappush(boxes, _relax(problem, lows, box.highs, box.run))
    return problem.policy(best.counts, best.run)


def _relax(problem: Reduced, lows: list[float], highs: list[float], near: float) -> _Box:
    def counts(run: float) -> list[float]:
        return [
            min(max(run / stage.best_size, low), high)
            for stage, low, high in zip(problem.stages, lows, highs, strict=True)
        ]

    run = least_at(lambda run: problem.at(run, counts(run)), near)
    return _Box(problem.at(run, counts(run)).cost, run, counts(run), lows, highs)


class _Rounding(NamedTuple):
    counts: list[float]
    losses: list[float]


def _rounded(problem: Reduced, box: _Box) -> _Rounding:
    """The better whole neighbour of each count, and what moving to it costs."""
    rounding = _Rounding([], [])
    for stage, count in zip(problem.stages, box.counts, strict=True):
        cost, whole = min((stage.at(box.run / n).cost, n) for n in whole_neighbours(count))
        rounding.counts.append(whole)
        rounding.losses.append(cost - stage.at(box.run / count).cost)
    return rounding


def gradient(flow: Flow, parameters: Parameters) -> Policy:
    """Descend with fractional counts, round each to the nearest, and choose Q, A and K again."""
    from scipy.optimize import minimize

    problem = Reduced(flow, parameters)
    ones = [1.0] * 4
    start = least_at(lambda run: problem.at(run, ones), parameters.demand_rate)

    def cost_and_gradient(logarithms: Iterable[float]) -> tuple[float, list[float]]:
        run, *counts = map(math.exp, logarithms)
        total = problem.at(run, counts)
        slopes = [-stage.at(run / n).slope for stage, n in zip(problem.stages, counts, strict=True)]
        return math.log(total.cost), [slope / total.cost for slope in (total.slope, *slopes)]

    limits = [(0.0, _REACH if stage.best_size < math.inf else 0.0) for stage in problem.stages]
    found = minimize(
        cost_and_gradient,
        [math.log(start), 0.0, 0.0, 0.0, 0.0],
        jac=True,
        method="L-BFGS-B",
        bounds=[(math.log(start) - _REACH, math.log(start) + _REACH), *limits],
        options={"ftol": 1e-15, "gtol": 1e-10},
    )
    run, *counts = map(math.exp, found.x)
    return problem.policy([round(count) for count in counts], run)
