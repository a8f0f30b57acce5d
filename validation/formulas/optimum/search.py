"""Which way each independent part of a problem is solved, and what its answer is worth."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from sim.expressions.tree import Node
from validation.formulas.cases import Cases
from validation.formulas.minimiser import (
    CASE_STARTS,
    EACH_IN_TURN,
    Effort,
    can_try_all,
    minimise,
    neatened,
)
from validation.formulas.objective import cases_of, costs_of
from validation.formulas.optimum.cells import Cells, can_cut
from validation.formulas.optimum.enclosures import can_enclose
from validation.formulas.optimum.grounds import (
    BOUNDED,
    COVERED,
    DELICATE,
    EXHAUSTIVE,
    OPEN,
    UNBOUNDED,
    Grounds,
    Optimum,
    together,
)
from validation.formulas.optimum.limits import Allocation
from validation.formulas.optimum.neighbours import polished, relaxed, stepped
from validation.formulas.optimum.problem import SMALL, Problem, Rule, as_columns, in_floats
from validation.formulas.trees import make, number, switches
from validation.formulas.values import evaluate
from validation.ranges import Point

# Gaps, as shares of the cost that the decisions change: what one block aims at and what will do
# for it, what blocks that share a limit aim at, and the most that an optimal policy may have.
_FINEST, _CLOSED, _SHARED, _CERTAIN = 1e-14, 1e-11, 2e-9, 1e-7
_ROUNDS, _SLOW, _MOST_CELLS = 40, 120, 150_000
_FEW, _STARTS, _PRICINGS, _MOST_HELD = 6, 12, 14, 30
_NOISE = 1e-10
_COST_ALONE = np.ones(1)


def optimum_of(problem: Problem, effort: Effort) -> Optimum:
    """The answer is never random. Of the effort, only the tolerance counts."""
    with np.errstate(all="ignore"):
        found = [_Search(each, effort.tolerance).run() for each in problem.components()]
    policy: Point = {}
    for each in found:
        if each.policy is None:
            return each
        policy |= each.policy
    return Optimum(policy, together([each.grounds for each in found]))


class _Search:
    """For a problem with no independent parts. No policy costs less than the bound."""

    def __init__(self, problem: Problem, tolerance: float | None) -> None:
        self._problem, self._tolerance = problem, tolerance
        self._best: Point | None = None
        self._least, self._bound, self._size = math.inf, -math.inf, 0.0
        self._is_proof = can_enclose(problem.cost) and can_enclose(problem.condition)
        self._continuous = [name for name, span in problem.ranges.items() if not span.whole]

    def run(self) -> Optimum:
        problem = self._problem
        blocks, shared = problem.blocks()
        if can_try_all(problem.ranges):
            self._evolve()
            return Optimum(self._best, EXHAUSTIVE)
        if shared and all(len(each.ranges) <= SMALL for each in blocks):
            grounds = self._allocate(blocks, shared)
        elif len(blocks) == 1 and problem.links:
            grounds = self._follow_links(blocks[0], shared)
        else:
            grounds = self._search_as_one()
        is_bounded = grounds.gap < math.inf and len(problem.ranges) > 1
        if self._best and is_bounded and self._noise_at(self._best) > _CERTAIN:
            grounds = DELICATE
        if self._best and not self._tolerance:
            self._best = neatened(problem.costs, problem.ranges, self._best)
        return Optimum(self._best, grounds)

    def _allocate(self, blocks: list[Problem], shared: list[Rule]) -> Grounds:
        limits = [each for rule in shared for each in rule.limits]
        allocation = Allocation(self._problem, blocks, limits, self._tolerance or _SHARED)
        allocation.solve()
        self._offer(allocation.best)
        self._bound = allocation.bound
        if not self._is_within(_CERTAIN):
            self._search_on()
        if self._is_proof:
            return self._by_the_bound()
        return COVERED if self._is_within(_CERTAIN) and all(map(_is_plain, blocks)) else UNBOUNDED

    def _follow_links(self, block: Problem, shared: list[Rule]) -> Grounds:
        """A few decisions tie many. With those held, the rest falls apart."""
        problem = self._problem
        links = {name: problem.ranges[name] for name in problem.links}
        if self._is_proof:
            self._price(block, shared)
        are_few = math.prod(each.count for each in links.values()) <= _MOST_HELD
        if are_few and not self._is_within(_CERTAIN):
            return self._hold_each()
        if not self._is_within(_CLOSED):
            self._search_on()
            for _ in range(_STARTS if self._best else 0):
                least = self._least
                self._hold({name: (self._best or {})[name] for name in links})
                if not self._least < least - _SHARED * self._size:
                    break
        return self._by_the_bound()

    def _price(self, block: Problem, shared: list[Rule]) -> None:
        """Bound it with a price on the limits that it breaks, which is sought by halving."""
        point, self._bound = self._cut(block)
        if point is None:
            return
        self._offer(point)
        limits = [e for rule in shared for e in rule.limits if e.excess_at(point) > 0]
        size, low, high = block.size_at(point), -14.0, 10.0
        for _ in range(_PRICINGS if limits else 0):
            middle = (low + high) / 2
            prices = [(e, 2**middle * size / (abs(e.most) or 1.0)) for e in limits]
            priced = [make("*", number(price), part) for e, price in prices for part in e.parts]
            point, bound = self._cut(replace(block, parts=[*block.parts, *priced]), _SHARED)
            if point is None:
                return
            self._bound = max(self._bound, bound - sum(e.most * price for e, price in prices))
            self._offer(polished(self._problem, point))
            is_too_low = any(each.excess_at(point) > 0 for each in limits)
            low, high = (middle, high) if is_too_low else (low, middle)

    def _hold_each(self) -> Grounds:
        links = Problem((), (), {e: self._problem.ranges[e] for e in self._problem.links})
        found = [self._hold(each) for each in links.policies()]
        self._bound = max(self._bound, min(bound for bound, _ in found))
        if all(each.certain for _, each in found) and not self._is_within(_CERTAIN):
            return COVERED
        return self._by_the_bound()

    def _hold(self, links: Point) -> tuple[float, Grounds]:
        """Solve the rest, and give a bound for these values of the links."""
        policy, grounds = optimum_of(self._problem.holding(links), Effort(self._tolerance))
        if policy is None:
            return math.inf if grounds.certain else -math.inf, grounds
        self._offer(polished(self._problem, policy | links))
        return self._problem.cost_at(policy | links) - grounds.gap, grounds

    def _search_as_one(self) -> Grounds:
        problem, is_delicate = self._problem, False
        # Evolution finds a rough optimum of two decisions sooner than a bound does.
        is_rough = self._tolerance and len(self._continuous) == 2 and _is_plain(problem)
        if not is_rough and (self._is_proof or _may_have_a_dip(problem.cost)):
            point, bound = self._cut(problem)
            is_delicate = point is not None and self._noise_at(point) > _NOISE
            if self._is_proof and not is_delicate:
                self._bound = bound
            if point is not None:
                is_allowed = problem.cost_at(point) < math.inf
                self._offer(point if is_allowed else polished(problem, point))
        if not self._is_within(_CLOSED):
            self._search_on()
        if self._is_within(_CERTAIN):
            return self._by_the_bound()
        if self._best and _is_plain(problem):
            return COVERED
        return DELICATE if is_delicate else self._by_the_bound()

    def _cut(self, problem: Problem, share: float = _FINEST) -> tuple[Point | None, float]:
        """The best policy of some cells, which may break a rule if all do; and their bound."""
        if not can_cut(problem):
            return None, -math.inf
        cells = Cells(problem)
        for _ in range(_ROUNDS):
            count = cells.refine(_COST_ALONE, (self._tolerance or share) * cells.size())
            if not count or len(cells.table.lows) > _MOST_CELLS:
                break
            # Evolution is quicker than a bound that closes this slowly, and may do as well.
            if count > _SLOW and _is_plain(problem):
                break
        bound = cells.floors(_COST_ALONE).min(initial=math.inf) if cells.is_complete else -math.inf
        if not len(cells.table.lows):
            return None, bound
        self._size = max(self._size, 1e-6 * cells.size())
        return cells.policy(cells.best(_COST_ALONE)), bound

    def _search_on(self) -> None:
        """Where no bound has settled it: by evolution, and then among the neighbours."""
        problem = self._problem
        has_equation = any(len(rule.limits) == 2 for rule in problem.rules)
        evolves = self._best is None or len(problem.ranges) <= _FEW
        if evolves:
            self._evolve()
        if self._continuous and (has_equation or (self._best is None and problem.limits)):
            shares = np.random.default_rng(0).random((_STARTS, len(problem.ranges)))
            for row in shares:
                spans = zip(problem.ranges.items(), row, strict=True)
                self._offer(polished(problem, {name: e.at(share) for (name, e), share in spans}))
        if self._best is None:
            return
        is_pressed = any(e.excess_at(self._best) > -1e-6 for e in problem.limits)
        if len(self._continuous) > (1 if is_pressed else 2) or not evolves:
            self._offer(polished(problem, self._best))
        refits = bool(self._continuous) and (is_pressed or not evolves)
        self._offer(stepped(problem, self._best, refits))
        if len(problem.ranges) - len(self._continuous) > SMALL and self._is_proof:
            self._offer(stepped(problem, relaxed(problem, self._best), refits=False))

    def _evolve(self) -> None:
        formulas, ranges = self._problem.formulas, self._problem.ranges
        cost, cases = partial(costs_of, formulas, ()), cases_of(formulas, ranges, {})
        self._offer(minimise(cost, ranges, cases, Effort(self._tolerance)))

    def _offer(self, point: Point | None) -> None:
        if point is None or self._problem.cost_at(point) == math.inf:
            return
        cost = costs_of(self._problem.formulas, (), as_columns([point])).item()
        if cost < self._least:
            self._best, self._least = point, cost
            self._size = max(self._problem.size_at(point), self._size if cost == 0 else 0.0)

    def _noise_at(self, point: Point) -> float:
        """The share by which floats are off beside the point. On a jump, any rounding would be."""
        problem = self._problem
        near = {
            name: point[name] * (1 + np.array([-1, 1, 2]) * (0 if span.whole else 1.1e-6))
            for name, span in problem.ranges.items()
        }
        errors = abs(in_floats(problem.cost, near) - evaluate([problem.cost], near)[0])
        return float(np.nan_to_num(errors).max() / (max(problem.size_at(point), self._size) or 1.0))

    def _is_within(self, share: float) -> bool:
        """A bound that a policy beats is no bound: rounding has spoilt it."""
        if self._best is None:
            return self._bound == math.inf
        gap = (self._least - self._bound) / (self._size or 1.0)
        return -_CERTAIN <= gap <= max(share, 2 * (self._tolerance or 0))

    def _by_the_bound(self) -> Grounds:
        gap = self._least - self._bound
        if self._is_within(_CERTAIN):
            return BOUNDED._replace(gap=max(gap, 0.0) if self._best else 0.0)
        return OPEN._replace(gap=gap) if 0 < gap < self._size else UNBOUNDED


def _is_plain(problem: Problem) -> bool:
    """Whether it is so small and smooth that the minimiser starts near each of its optima."""
    spans = problem.ranges.values()
    wholes = math.prod(each.count for each in spans if each.whole)
    if len(spans) > 1 and (sum(not e.whole for e in spans) > 2 or wholes > EACH_IN_TURN):
        return False
    if _may_have_a_dip(problem.cost) or any(len(rule.limits) == 2 for rule in problem.rules):
        return False
    trees = [problem.cost, problem.condition]
    cases = Cases([each for tree in trees for each in switches(tree)], problem.ranges, {})
    shares = np.random.default_rng(0).random((256, len(spans)))
    return not cases.switches or bool(cases.numbers(shares).max() < CASE_STARTS)


def _may_have_a_dip(tree: Node, is_sharpened: bool = False) -> bool:
    """Whether it has a wave or a bell, as exp(-(x - a)^2) is. A sample can miss a narrow one."""
    if not tree.names or tree.kind == "integral":
        return False
    if tree.kind in ("pdf", "cdf", "sin", "cos") or (is_sharpened and _is_bowl(tree)):
        return True
    # The last part of these is an exponent or a divisor.
    sharpens = tree.kind in ("exp", "^", "/")
    return any(
        _may_have_a_dip(each, is_sharpened or (sharpens and each is tree.parts[-1]))
        for each in tree.parts
    )


def _is_bowl(tree: Node) -> bool:
    """Whether it is the size or the square of something that can pass through 0."""
    if tree.kind == "^":
        is_even = tree.parts[1].kind == "number" and tree.parts[1].value % 2 == 0
    else:
        is_even = tree.kind == "abs" or (tree.kind == "*" and all(e.names for e in tree.parts))
    crossing = tree.parts if tree.kind == "*" else tree.parts[:1]
    return is_even and all(any(e.kind in ("+", "-", "log") for e in p.walk()) for p in crossing)
