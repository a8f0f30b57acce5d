"""A value that depends on the running state."""

import math
from collections.abc import Mapping
from functools import cached_property, reduce
from typing import Any

import numpy as np

from sim.errors import ScenarioError
from sim.expressions.arrays import Function, Switches, Values, as_function
from sim.expressions.calculator import Calculator
from sim.expressions.edges import Edges, without_idle_steps
from sim.expressions.landmarks import without_ties
from sim.expressions.operations import SWITCHING
from sim.expressions.tree import ExpressionError, Node

DATED = frozenset({"t", "lot_number"})
"""The variables that keep growing through a run."""
_DURATIONS = ("t", "since_delivery", "age", "wait")
_TYPICAL_DURATIONS = np.array([0.05, 0.2, 0.45, 0.7, 0.95, 3.3, 41.7, 530.1])
_TYPICAL_LEVEL = 50.0


class Law:
    """An expression of variables such as `t` and `on_hand`. Its values lie from 0 to `most`.

    `text` is what the user wrote. In `tree`, the parameters have their values.
    """

    def __init__(self, tree: Node, text: str | None = None, most: float = math.inf) -> None:
        self.tree, self.text, self.most = tree, text or str(tree), most
        self.variables = tree.names
        self._function = as_function(without_idle_steps(tree))

    def __reduce__(self) -> tuple[Any, ...]:
        return Law, (self.tree, self.text, self.most)

    def __deepcopy__(self, memo: object) -> "Law":
        return self

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Law) and self.tree == other.tree

    def __hash__(self) -> int:
        return hash(self.tree)

    def __str__(self) -> str:
        return str(self.tree)

    def __repr__(self) -> str:
        return f"Law({str(self)!r})"

    def times(self, factor: "float | Law") -> "Law":
        """The product as a new law, with the same upper limit."""
        place = self.tree.place
        other = factor.tree if isinstance(factor, Law) else Node("number", place, value=factor)
        return Law(Node("*", place, (other, self.tree)), most=self.most)

    def at(self, key: str, state: Mapping[str, float]) -> float:
        """The value at one instant. `state` includes `t`, and a refusal names the `key`."""
        try:
            value: float = Calculator().value(self.tree, state)
        except ExpressionError as error:
            raise ScenarioError(f"{key}: at time {state['t']:.6g}, {error}") from None
        if not 0.0 <= value <= self.most:
            raise self.refusal(key, state["t"], value)
        return value

    def unchecked(self, state: Mapping[str, float]) -> float:
        """The value at one instant, which may be NaN or out of range."""
        with np.errstate(all="ignore"):
            return float(self.along(state, []))

    def along(self, state: Mapping[str, Values], switches: Switches) -> Values:
        """Unchecked values at many points. See `as_function`."""
        values = self._function(state, switches)
        if self._without_ties is None:
            return values
        # A curve passes just short of each tie, where t - floor(t) must not turn negative.
        fits = np.logical_and(values >= 0.0, values <= self.most)
        if np.count_nonzero(fits) == fits.size:
            return values
        return np.where(fits, values, self._without_ties(state, []))

    @cached_property
    def _without_ties(self) -> Function | None:
        sharp = reduce(without_ties, sorted(self.variables), self.tree)
        return None if sharp == self.tree else as_function(sharp)

    @cached_property
    def edges(self) -> Edges:
        """What finds its kinks and peaks along the clock."""
        return Edges(without_idle_steps(self.tree))

    def refusal(self, key: str, time: float, value: float) -> ScenarioError:
        """The error for a value out of range, with a way to bound the law."""
        if value < 0.0:
            what, fix = "negative", f'"max({self.text}, 0)"'
        elif self.most < value < math.inf:
            what, fix = f"larger than {self.most:g}", f'"min({self.text}, {self.most:g})"'
        else:
            what, fix = "undefined" if math.isnan(value) else "infinite", "where(...)"
        return ScenarioError(
            f'{key}: "{self.text}" turns {what} at time {time:.6g}; '
            f"correct it, or bound it with {fix if len(fix) < 70 else 'min or max'}"
        )

    @cached_property
    def typical(self) -> float:
        """A rough size, to plan work and ranges by. No result depends on it."""
        state = {
            n: _TYPICAL_DURATIONS if n in _DURATIONS else _TYPICAL_LEVEL for n in self.variables
        }
        with np.errstate(all="ignore"):
            values = np.broadcast_to(self.along(state, []), _TYPICAL_DURATIONS.shape)
        usable = values[np.isfinite(values) & (values > 0)]
        return float(np.median(usable[:5])) if len(usable) else 1.0

    @cached_property
    def is_plain_in_level(self) -> bool:
        """Whether it goes on smoothly below on_hand = 0, as a + b * on_hand does."""
        uses = (node for node in self.tree.walk() if node.parts and "on_hand" in node.names)
        return all(node.kind not in ("^", "/", "sqrt", "log", "entry") for node in uses)

    def switches_jointly(self, variable: str) -> bool:
        """Whether the place of some kink depends on this variable together with another."""
        kinks = (node.names for node in self.tree.walk() if node.kind in SWITCHING)
        return any(variable in names and len(names) > 1 for names in kinks)


def typical(value: float | Law) -> float:
    """A number itself, or a law's rough size."""
    return value.typical if isinstance(value, Law) else value


def variables_of(value: object) -> frozenset[str]:
    """The running state that a key's value depends on; none for a number."""
    return value.variables if isinstance(value, Law) else frozenset()


def value_at(value: float | Law, key: str, state: Mapping[str, float]) -> float:
    """A number itself, or a law's checked value in this `state`."""
    return value.at(key, state) if isinstance(value, Law) else value


def times(value: float | Law, factor: float | Law) -> float | Law:
    """The product, which is a law if either factor is one."""
    if isinstance(value, Law):
        return value if factor == 1 else value.times(factor)
    return times(factor, value) if isinstance(factor, Law) else factor * value
