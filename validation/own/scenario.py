"""The scenario tables of a model file, from which a `Scenario` is built for any values."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import ValidationError

from analytic import ModelError
from sim import Scenario
from sim.expressions.names import VARIABLES
from sim.expressions.tree import Node
from sim.scenario.parameters import WORDING, names_in
from validation.formulas.latex.reader import is_latex
from validation.formulas.library import LIBRARY, has_calls
from validation.formulas.values import value_at
from validation.own.reader import Reader, at_key
from validation.ranges import Point

_HORIZONS = {"average": "long-run", "annuity": "infinite", "present_value": "infinite"}
_EACH = re.compile(r"\s*(?!\d)(\w+) to (.+?)(?: if (.+))?", re.DOTALL)
_MOST_COPIES = 10_000


@dataclass(frozen=True)
class _Computed:
    """A number or a list that the simulator's own expressions could not give."""

    key: str
    tree: Node

    def at(self, values: Point) -> Any:
        with at_key(self.key):
            found = value_at(self.tree, values)
        numbers = [
            float(np.ravel(each)[0]) for each in (found if isinstance(found, tuple) else [found])
        ]
        if np.isnan(numbers).any():
            raise ModelError(f"{self.key}: it has no value for these numbers; check what it uses")
        return numbers if isinstance(found, tuple) else numbers[0]


@dataclass(frozen=True)
class _Each:
    """The `body` once for each value of the `counter`, from 1 to `last`, that meets `condition`."""

    counter: str
    last: _Computed
    condition: _Computed | None
    body: Any

    def copies(self, values: Point, counters: Point) -> dict[int, Any]:
        last = self.last.at(values | counters)
        if last % 1 or not 0 <= last <= _MOST_COPIES:
            raise ModelError(
                f"{self.last.key}: {last:g} is no count up to {_MOST_COPIES:,}; give one"
            )
        every = {i: counters | {self.counter: i} for i in range(1, int(last) + 1)}
        return {
            number: _filled(self.body, values, own)
            for number, own in every.items()
            if self.condition is None or self.condition.at(values | own)
        }


class Template:
    """`uses` holds every name that the tables mention, and `shared` the definitions they need."""

    def __init__(self, tables: Mapping[str, Any], reader: Reader, basis: str | None) -> None:
        self._reader, self._basis, formulas = reader, basis, reader.formulas
        self._computed_from: set[str] = set()
        self._mentioned: set[str] = set()
        self._tables = self._with_horizon(self._read(dict(tables), "", ()))
        self.uses = formulas.needs(self._mentioned | self._computed_from)
        self._define = {
            name: reader.without_calls(line)
            for name, line in formulas.definitions.items()
            if name in formulas.needs(self._mentioned) and not line.arguments
        }

    def build(self, values: Point, define: Mapping[str, str] | None = None) -> Scenario:
        """The scenario for these values. Raises `ValidationError` or `ModelError`."""
        names = {"parameters": values, "define": self._define if define is None else define}
        scenario = Scenario.model_validate(_filled(self._tables, values, {}) | names)
        if scenario.money.discount_rate and self._basis in (None, "total"):
            raise ModelError(
                "basis: the scenario discounts, so say what the formula gives; use "
                '"present_value", "annuity" or "average"'
            )
        if self._basis in ("total", "present_value") and scenario.is_long_run:
            raise ModelError(f'time.horizon: "long-run" has no {self._basis}; give its length')
        return scenario

    def is_valid(self, values: Point, define: Mapping[str, str] | None = None) -> bool:
        """Whether `build` would take these values."""
        try:
            self.build(values, define)
        except (ValidationError, ModelError):
            return False
        return True

    def shared(self, typical: Point) -> frozenset[str]:
        """Its text may hold a definition's name by chance, as `shortage = "lost"` does."""
        for name in list(self._define):
            fewer = {key: text for key, text in self._define.items() if key != name}
            self._define = fewer if self.is_valid(typical, fewer) else self._define
        formulas = self._reader.formulas
        return frozenset(formulas.needs({*self._define, *self._computed_from}))

    def _with_horizon(self, tables: dict[str, Any]) -> dict[str, Any]:
        time, basis = tables.get("time", {}), self._basis or "average"
        if not isinstance(time, dict) or "horizon" in time:
            return tables
        if basis not in _HORIZONS:
            raise ModelError('time.horizon: missing, and the basis is "total"; give its length')
        return tables | {"time": time | {"horizon": _HORIZONS[basis]}}

    def _read(self, value: Any, key: str, counters: tuple[str, ...]) -> Any:
        """As the simulator reads it: with no LaTeX, and no function of the file's."""
        if isinstance(value, dict) and isinstance(value.get("each"), str):
            return self._each(value, key, counters)
        if isinstance(value, dict):
            return {
                name: each
                if name in WORDING and isinstance(each, str)
                else self._read(each, f"{key}.{name}".lstrip("."), counters)
                for name, each in value.items()
            }
        if isinstance(value, list):
            return [
                self._read(each, f"{key}.{place}", counters) for place, each in enumerate(value)
            ]
        if not isinstance(value, str):
            return value
        formulas = self._reader.formulas
        needed = formulas.needs(names_in(value))
        calls = needed & LIBRARY.keys() or any(
            formulas.definitions[e].arguments for e in needed & formulas.definitions.keys()
        )
        if is_latex(value) or calls:
            line = self._reader.line(key, value, variables=(*VARIABLES, *counters))
            with at_key(key):
                if has_calls(formulas.written_out(line.tree)):
                    return self._computed(key, value, counters, may_be_list=True)
            self._computed_from |= line.uses - {*VARIABLES, *counters}
            value = self._reader.without_calls(line)
        self._mentioned |= names_in(value)
        return value

    def _computed(
        self, key: str, text: str, counters: tuple[str, ...], may_be_list: bool = False
    ) -> _Computed:
        line = self._reader.line(key, text, counters, is_condition=True)
        self._computed_from |= line.uses
        return _Computed(key, self._reader.checked(line, may_be_list))

    def _each(self, table: dict[str, Any], key: str, counters: tuple[str, ...]) -> _Each:
        found, own = _EACH.fullmatch(table["each"]), f"{key}.each"
        if not found:
            raise ModelError(f'{own}: write it as "i to len(D)", or as "i to n if D[i] > 0"')
        counter, last, condition = found.groups()
        if counter in (
            *self._reader.formulas.symbols,
            *self._reader.formulas.definitions,
            *VARIABLES,
        ):
            raise ModelError(f"{own}: the name {counter} is taken; count with another")
        body = {name: each for name, each in table.items() if name != "each"}
        if not re.fullmatch(r"stock\.[^.]+", key):
            if body.keys() != {"value"}:
                raise ModelError(f"{key}: a list needs each and value, and no other key")
            body, key = body["value"], f"{key}.value"
        return _Each(
            counter,
            self._computed(own, last, counters),
            self._computed(own, condition, (*counters, counter)) if condition else None,
            self._read(body, key, (*counters, counter)),
        )


def _filled(value: Any, values: Point, counters: Point) -> Any:
    if isinstance(value, _Computed):
        return value.at(values | counters)
    if isinstance(value, _Each):
        return list(value.copies(values, counters).values())
    if isinstance(value, list):
        return [_filled(each, values, counters) for each in value]
    if isinstance(value, str):
        for name, number in counters.items():
            value = re.sub(rf"(?<![\w.]){name}(?!\w)", str(number), value)
    if not isinstance(value, dict):
        return value
    filled: dict[str, Any] = {}
    for name, each in value.items():
        if isinstance(each, _Each) and isinstance(each.body, dict):  # One stock for each item.
            filled |= {f"{name}{i}": copy for i, copy in each.copies(values, counters).items()}
        else:
            filled[name] = (
                each
                if name in WORDING and isinstance(each, str)
                else _filled(each, values, counters)
            )
    return filled
