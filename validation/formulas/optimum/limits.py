"""Blocks that share some limits, such as items that share a store.

Each limit gets a price, its Lagrange multiplier, at which each block can be solved alone. That
gives a bound. Where whole numbers or jumps keep every policy above it, each block's cells are put
into pieces that have none, and an integer program picks a piece for each block. Only the pieces
that are nearly the best at those prices need enter. This is generalised Benders decomposition.
"""

import ctypes
import math
import os
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sim.expressions.operations import Values
from sim.scenario.distributions import Floats
from validation.formulas.optimum.cells import Cells, Mask
from validation.formulas.optimum.enclosures import STEEP
from validation.formulas.optimum.neighbours import polished
from validation.formulas.optimum.problem import Limit, Problem, added, in_floats
from validation.formulas.trees import make, switches
from validation.ranges import Point

_MOST_PRICINGS, _MOST_CHOICES = 60, 40
_MANY_CELLS, _MOST_CELLS, _MOST_PIECES, _MOST_NODES = 20_000, 200_000, 6_000, 20_000
# HiGHS's tolerances are absolute, so it gets costs and usages in these shares of their sizes.
_UNIT, _LARGEST = 1e-5, 1e9
# In the cost's size for each size of a limit: the price of breaking it, and steps to other prices.
_PENALTY, _STEPS = 1e6, np.logspace(-14, 12, 27, base=3)
# Two threads in `_silence` could leave the output switched off.
_ONE_AT_A_TIME = threading.Lock()


class _Mix(NamedTuple):
    """The best mix of the marked cells' samples. In each block it is a `place`, with a `spread`."""

    prices: Floats
    places: list[Floats]
    spreads: list[Floats]
    is_possible: bool


class _Choice(NamedTuple):
    """No policy in the pieces that entered costs less than `bound`. `marks` are the best pieces."""

    bound: float
    marks: list[Mask]


class Allocation:
    """`best` is the best policy so far, and none costs less than `bound`."""

    def __init__(
        self, problem: Problem, blocks: Sequence[Problem], limits: Sequence[Limit], share: float
    ) -> None:
        self._problem, self._blocks, self._share = problem, blocks, share
        self._cells = [Cells(block, [e.usage_of(block) for e in limits]) for block in blocks]
        self._most = np.array([each.most for each in limits])
        self._sizes = np.where(self._most == 0, 1.0, abs(self._most))
        self._scale, self._is_whole = 1.0, all(cells.whole.all() for cells in self._cells)
        self._cuts: list[list[tuple[int, float]]] = [[] for _ in blocks]
        self._seen = [np.zeros(len(limits))]
        self.best: Point | None = None
        self.bound, self._least = -math.inf, math.inf

    @property
    def _tolerance(self) -> float:
        return self._share * self._scale

    @property
    def _count(self) -> int:
        return sum(len(cells.table.lows) for cells in self._cells)

    def solve(self) -> None:
        """Until the bound is within the share of the best cost, or the work runs out."""
        free = _weights(self._seen[0])
        for cells in self._cells:
            for _ in range(8):
                cells.refine(free, 1e-2 * cells.size())
        if not all(len(cells.table.lows) for cells in self._cells):
            self.bound = math.inf
            return
        self._scale = sum(cells.size() for cells in self._cells) or 1.0
        mix = self._settled(self._seen[0], is_first=True)
        if mix is None:
            return
        self.bound = math.inf if self._rules_out(mix.prices) else self._bound_at(mix.prices)
        if mix.is_possible:
            self._offer(mix)
            self._close_the_gap(mix.prices)

    def _close_the_gap(self, prices: Floats) -> None:
        width = 16 * self._tolerance
        is_whole = self._is_whole
        self._seen += list(self._fan(prices, np.logspace(-9, 1, 11, base=2))[:, 1:])
        for _ in range(_MOST_CHOICES):
            if self._least - self.bound <= 2 * self._tolerance:
                return
            self._resolve(prices, width)
            if self._count > _MOST_CELLS:
                return
            base = self._bound_at(prices)
            choice = self._choose(prices, width, self._seen[:1] if is_whole else self._seen)
            if choice is None:
                return
            self.bound = max(self.bound, min(choice.bound, base + width))
            is_wide_enough = choice.bound <= base + width
            if choice.marks and (is_whole or is_wide_enough):
                self._follow(choice.marks, prices)
            if is_whole and is_wide_enough:
                return
            if not is_wide_enough:
                width = min(8 * width, min(choice.bound, self._least) - base + self._tolerance)

    def _follow(self, marks: Sequence[Mask], prices: Floats) -> None:
        """Find the best policy in these pieces, and cut any piece that promised too much."""
        for cells, marked in zip(self._cells, marks, strict=True):
            cells.table = cells.table._replace(marked=marked)
        mix = self._settled(prices)
        if mix is None:  # Some piece has no allowed sample yet.
            for cells in self._cells:
                cells.refine(_weights(prices), self._tolerance)
            return
        self._seen.append(mix.prices)
        for place in self._offer(mix):
            axis = int(mix.spreads[place].argmax())
            self._cuts[place].append((axis, mix.places[place][axis]))
            cells = self._cells[place]
            cells.split(cells.around(mix.places[place]))

    def _offer(self, mix: _Mix) -> list[int]:
        """Try the mix as a policy. These blocks cost more there than their samples do."""
        weights, point, hollow = _weights(mix.prices), Point(), []
        for count, (cells, place) in enumerate(zip(self._cells, mix.places, strict=True)):
            place = np.where(cells.whole, np.round(place), place)
            # A break is usually a round number, and the mix may lie a rounding away from it.
            neat = np.array([float(f"{each:.11g}") for each in place])
            options = np.array([neat, place, cells.best(weights)])
            costs = cells.values(options)[1] @ weights
            first = int((costs <= costs.min() + self._tolerance).argmax())
            point |= cells.policy(options[first])
            if first == 2:
                hollow.append(count)
        point = polished(self._problem, point)
        cost = self._problem.cost_at(point)
        if cost < self._least:
            self.best, self._least = point, cost
        return hollow

    def _drop_losers(self, prices: Floats) -> None:
        """Forget the cells that no policy can use and still beat the best."""
        width = self._least - self._bound_at(prices) + self._tolerance
        for cells in self._cells:
            floors = cells.floors(_weights(prices))
            cells.table = cells.table.at(floors <= floors.min() + width)

    def _bound_at(self, prices: Floats, only_marked: bool = False) -> float:
        weights, bound = _weights(prices), -float(prices @ self._most)
        for cells in self._cells:
            counted = cells.table.marked if only_marked else slice(None)
            bound += cells.floors(weights)[counted].min(initial=math.inf)
        return bound

    def _rules_out(self, prices: Floats) -> bool:
        """Whether every policy in the marked cells breaks the limits' sum at these prices."""
        weights = np.array([0.0, *prices])
        least = sum(e.floors(weights)[e.table.marked].min(initial=math.inf) for e in self._cells)
        return bool(least > prices @ (self._most + 1e-9 * self._sizes))

    def _fan(self, prices: Floats, steps: Floats) -> Floats:
        """The weights at these prices, and with each in turn higher and lower."""
        units = np.diag(np.where(prices > 0, prices, self._scale / self._sizes))
        moves = np.concatenate([[0.0], steps, -steps[steps <= 1]])[:, None, None] * units
        fan = np.unique(np.maximum(prices + moves, 0).reshape(-1, len(prices)), axis=0)
        return np.column_stack([np.ones(len(fan)), fan])

    def _settled(self, prices: Floats, is_first: bool = False) -> _Mix | None:
        """Price the marked cells, and cut those that look best, until neither changes anything."""
        kept = _weights(prices)[None]
        for turn in range(_MOST_PRICINGS):
            found = self._mixed(np.concatenate([kept, self._fan(prices, _STEPS)]))
            if found is None:
                return None
            mix, cost, used = found
            prices, kept = mix.prices, np.unique(np.concatenate([kept, used]), axis=0)
            each = self._tolerance / len(self._cells) / 4
            cut = sum(cells.refine(_weights(prices), each) for cells in self._cells)
            if is_first and self._count > _MANY_CELLS and mix.is_possible and turn % 3 == 2:
                self._offer(mix)
                self._drop_losers(prices)
            bound = self._bound_at(prices, only_marked=True)
            if self._rules_out(prices) or self._count > _MOST_CELLS:
                break
            if not cut and abs(cost - bound) <= self._tolerance / 4:
                if mix.is_possible or not is_first:
                    break
                self._scale *= 1e3  # Breaking a limit was too cheap.
        return mix

    def _mixed(self, fan: Floats) -> tuple[_Mix, float, Floats] | None:
        """By a linear program over the samples that are best at some weights of the fan.

        It also gives the mix's cost, and the weights whose samples it uses.
        """
        from scipy.linalg import block_diag
        from scipy.optimize import linprog

        units = _UNIT * np.array([self._scale, *self._sizes])
        columns, places, sources = [], [], []
        for cells in self._cells:
            if not (cells.table.samples[cells.table.marked, :, 0] < STEEP).any():
                return None
            points, values = cells.cheapest(fan)
            first = np.unique(points, axis=0, return_index=True)[1]
            columns.append(values[first])
            places.append(points[first])
            sources.append(first)
        middles = [np.median(each, axis=0) for each in columns]
        origin, count = np.sum(middles, axis=0), len(self._most)
        table = np.concatenate([e - middle for e, middle in zip(columns, middles, strict=True)])
        table = np.clip(table / units, -1e3 * _LARGEST, 1e3 * _LARGEST)
        ones = block_diag(*[np.ones((1, len(each))) for each in columns], np.ones((0, count)))
        found = linprog(
            [*table[:, 0], *[_PENALTY] * count],
            A_ub=np.column_stack([table[:, 1:].T, -np.eye(count)]),
            b_ub=(self._most - origin[1:]) / units[1:],
            A_eq=ones,
            b_eq=np.ones(len(columns)),
        )
        if found.status:
            return None
        *shares, excess = np.split(found.x, np.cumsum([len(each) for each in columns]))
        mix = _Mix(
            np.maximum(-found.ineqlin.marginals, 0) * units[0] / units[1:],
            [share @ each / share.sum() for share, each in zip(shares, places, strict=True)],
            [_spread(each[share > 0]) for share, each in zip(shares, places, strict=True)],
            bool(excess.max() < 1e-5),
        )
        used = fan[np.concatenate(sources)[np.concatenate(shares) > 0]]
        sizes = (abs(share @ each[:, 0]) for share, each in zip(shares, columns, strict=True))
        self._scale = max(self._scale, sum(sizes)) if mix.is_possible else self._scale
        return mix, found.fun * units[0] + origin[0], used

    def _resolve(self, prices: Floats, width: float) -> None:
        """Cut the cells that may enter, down to single whole numbers and to the sides of a jump."""
        for cells in self._cells:
            while self._count <= _MOST_CELLS:
                table, floors = cells.table, cells.floors(_weights(prices))
                is_near = floors <= floors.min() + width
                is_coarse = (table.highs > table.lows)[:, cells.whole].any(axis=1)
                if len(cells.names) == 1:
                    is_coarse |= table.jumps
                if not (is_near & is_coarse).any():
                    break
                cells.split(np.flatnonzero(is_near & is_coarse))

    def _pieces(self, place: int) -> NDArray[np.intp]:
        """The same number for a block's cells that share their whole numbers and their case."""
        cells, block = self._cells[place], self._blocks[place]
        lows, highs = cells.table.lows, cells.table.highs
        labels: list[Values] = [np.zeros(len(lows))]
        labels += [(lows + highs)[:, axis] > 2 * at for axis, at in self._cuts[place]]
        tests = []
        for each in () if cells.whole.all() else switches(added([block.cost, block.condition])):
            tests += [make(s, *each.parts) for s in ("<", ">")] if each.kind == "-" else [each]
        for ends in (lows, highs):
            columns = dict(zip(cells.names, ends.T, strict=True))
            labels += [*ends.T[cells.whole], *(in_floats(e, columns) for e in tests)]
        return np.unique(np.nan_to_num(labels).T, axis=0, return_inverse=True)[1].ravel()

    def _choose(self, prices: Floats, width: float, seen: Sequence[Floats]) -> _Choice | None:
        """Among the pieces within `width` of their block's best. None if there are too many.

        The cost of a choice is at least its bound at each of the prices that were `seen`.
        """
        from scipy.linalg import block_diag
        from scipy.optimize import Bounds, LinearConstraint, milp

        count, base, unit = len(self._most), self._bound_at(prices), _UNIT * self._scale
        fan = np.vstack([*map(_weights, seen), np.eye(count + 1)[1:]])
        is_cost = fan[:, 0] == 1
        tables, members = [], []
        for place, cells in enumerate(self._cells):
            pieces, floors = self._pieces(place), cells.floors(_weights(prices))
            least = np.full((pieces.max() + 1, len(fan)), np.inf)
            np.minimum.at(least, pieces, (cells.table.floors @ fan.T).min(axis=1))
            near = np.unique(pieces[floors <= floors.min() + width])
            tables.append(least[near])
            members.append((pieces, near))
        if sum(map(len, tables)) > _MOST_PIECES:
            return None
        origin = np.sum([each.min(axis=0) for each in tables], axis=0)
        table = np.concatenate([each - each.min(axis=0) for each in tables])
        units = np.maximum(unit * fan[:, 0], _UNIT * (fan[:, 1:] @ self._sizes))
        rows = np.column_stack([np.minimum(table / units, _LARGEST).T, -fan[:, 0] * unit / units])
        room = fan[:, 1:] @ self._most - origin + np.where(is_cost, base, 0)
        if self._is_whole:
            room[-count:] = list(map(_usable, room[-count:], table.T[-count:], self._sizes))
        ones = block_diag(*[np.ones((1, len(each))) for each in tables], np.ones((0, 1)))
        is_piece = np.arange(len(table) + 1) < len(table)
        with _ONE_AT_A_TIME, _silence():
            found = milp(
                np.where(is_piece, 0.0, 1.0),
                integrality=is_piece,
                bounds=Bounds(0, np.where(is_piece, 1, np.inf)),
                constraints=[LinearConstraint(rows, ub=room / units), LinearConstraint(ones, 1, 1)],
                options={"mip_rel_gap": self._tolerance / width / 8, "node_limit": _MOST_NODES},
            )
        if found.x is None:
            return _Choice(math.inf, []) if found.status == 2 else None
        shares = np.split(found.x, np.cumsum([len(each) for each in tables]))
        marks = [own == near[e.argmax()] for (own, near), e in zip(members, shares, strict=False)]
        return _Choice(base + unit * found.mip_dual_bound, marks)


def _weights(prices: Floats) -> Floats:
    return np.array([1.0, *prices])


def _usable(room: float, usages: Floats, size: float) -> float:
    """Round usages fill only a round room. Without this, HiGHS could take `<` for `<=`."""
    for step in (1, 0.1, 0.01, 0.001):
        if abs(usages / step - np.round(usages / step)).max() < 1e-9:
            return step * math.floor((room + 1e-11 * size) / step)
    return room


def _spread(places: Floats) -> Floats:
    spread: Floats = np.ptp(places, axis=0) / (abs(places).max(axis=0) + 1e-300)
    return spread


@contextmanager
def _silence() -> Iterator[None]:
    """Some versions of HiGHS print a note to their author, which would spoil `--json`."""
    try:
        kept = os.dup(1)
    except OSError:  # There is no output to spoil.
        yield
        return
    with open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), 1)
    try:
        yield
    finally:
        with suppress(OSError, TypeError, AttributeError):
            ctypes.CDLL(None).fflush(None)
        os.dup2(kept, 1)
        os.close(kept)
