"""The places of a search that lie on a jump of the cost, and steps that stay on it."""

import re
from collections.abc import Sequence

import numpy as np

from sim.scenario.distributions import Floats
from validation.search.crossings import Crossing, Crossings
from validation.search.grid import Grid, Place

# With more values than this, only those of one stock or one item adapt to its jump.
_FEW = 3


class Borders:
    """With no `crossings`, there are none."""

    def __init__(self, crossings: Crossings | None = None) -> None:
        self._crossings = crossings
        self._on: dict[Place, Sequence[Crossing]] = {}

    def across(self, grid: Grid, centre: Place, axis: int) -> list[Place]:
        """The allowed places on a jump that differ from the centre in this value, nearest first."""
        if self._crossings is None:
            return []
        key, places = grid.keys[axis], []
        others = [each for each in self._on.get(centre, ()) if each.key != key]
        for crossing in self._crossings.at(grid.point(centre), [key]):
            for value in grid.allowed(axis, crossing.value):
                moved = (*centre[:axis], value, *centre[axis + 1 :])
                # Two values cannot both follow one jump.
                kept = [each for each in others if each.cause != crossing.cause]
                place = self._kept_on(grid, moved, kept)
                self._on[place] = [*self._on.get(place, ()), crossing]
                grid.note(place)
                places.append(place)
        return sorted(dict.fromkeys(places), key=lambda place: abs(place[axis] - centre[axis]))

    def exist(self, grid: Grid, centre: Place) -> bool:
        """Whether a change of one value can reach a jump."""
        return any(self.across(grid, centre, axis) for axis in range(grid.size))

    def step(self, grid: Grid, centre: Place, move: Floats) -> Place:
        """Where a move leads. A value that is on a jump follows it, unless it is moved itself."""
        place = grid.nearest(centre + move)
        if centre not in self._on:
            return place
        # Rounding a value that stays might take it off its jump.
        place = tuple(np.where(move == 0, centre, place).tolist())
        staying = [each for each in self._on[centre] if not move[grid.keys.index(each.key)]]
        return place if place == centre else self._kept_on(grid, place, staying)

    def related(self, grid: Grid, axis: int) -> list[int]:
        """The axes whose best values are likely to change when this one crosses a jump."""
        if grid.size <= _FEW:
            return list(range(grid.size))
        owners = [_owner(key) for key in grid.keys]
        return [other for other, owner in enumerate(owners) if owner == owners[axis]]

    def _kept_on(self, grid: Grid, place: Place, crossings: Sequence[Crossing]) -> Place:
        held = []
        for crossing in {each.key: each for each in crossings}.values():
            assert self._crossings is not None
            axis = grid.keys.index(crossing.key)
            followed = self._crossings.follow(crossing, grid.point(place))
            values = grid.allowed(axis, followed.value) if followed else []
            if followed and len(values) == 1:
                place = (*place[:axis], values[0], *place[axis + 1 :])
                held.append(followed)
        if held:
            self._on[place] = held
        return place


def _owner(key: str) -> str:
    """The stock in a key such as `stock.shop.policy.quantity`, or the number in `Q.2` or `Q2`."""
    found = re.match(r"stock\.[^.]+", key) or re.search(r"\d*$", key)
    assert found is not None
    return found.group()
