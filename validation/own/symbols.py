"""A model file's parameters and decisions: their values, and the ranges that an audit covers."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from analytic import ModelError
from sim.expressions.names import Names
from sim.expressions.parser import parse
from validation.own.reader import at_key
from validation.own.tables import ModelDeclarations
from validation.ranges import Range, range_from


class Symbols:
    """A parameter whose value uses other names is `derived`, like a definition."""

    def __init__(self, declared: ModelDeclarations) -> None:
        self._declared = declared
        self.example: dict[str, Any] = {}
        self.derived: dict[str, tuple[str, str]] = {}
        for name, symbol in declared.parameters.items():
            key, value = f"parameters.{name}", symbol.value
            entries = value if isinstance(value, tuple) else (value,)
            if not any(isinstance(each, str) and parse(each).names - {"pi"} for each in entries):
                numbers = tuple(_number(key, each) for each in entries)
                self.example[name] = numbers if isinstance(value, tuple) else numbers[0]
            elif symbol.range:
                raise ModelError(f"{key}.range: its value follows other names; remove the range")
            else:
                listed = f"[{', '.join(map(str, entries))}]"
                self.derived[name] = key, value if isinstance(value, str) else listed
        for name, symbol in declared.decisions.items():
            if symbol.range is None:
                raise ModelError(f"decisions.{name}.range: missing; add it, as in range = [0.1, 2]")
            if symbol.widen and symbol.range[0] < 0:
                raise ModelError(f"decisions.{name}.widen: the range starts below 0; remove one")
        self.decisions: dict[str, Range] = {}
        for name, each in declared.decisions.items():
            span = range_from(name, each.range)
            if each.widen:
                span = replace(span, least=min(span.low, 1) if span.whole else 0.0, most=math.inf)
            self.decisions[name] = span
        self.lengths = {k: e.length for k, e in declared.decisions.items() if e.length}
        given = {name: e.value for name, e in declared.decisions.items() if e.value is not None}
        self.policy = given | declared.policy
        self.about = {k: e.about for k, e in (declared.parameters | declared.decisions).items()}
        self.names = (*self.example, *self.decisions)
        self.lists = {name: len(e) for name, e in self.example.items() if isinstance(e, tuple)}
        self.lists |= dict.fromkeys(self.lengths, 0)
        self.may_be_whole = [
            name
            for name, value in self.example.items()
            if not any(each % 1 for each in (value if name in self.lists else [value]))
        ]

    def ranges(self, whole: Collection[str]) -> dict[str, Range]:
        """Those that the file gives. The others follow their values, which a command may change."""
        ranges: dict[str, Range] = {}
        for name in self.example:
            ends = self._declared.parameters[name].range
            if ends:
                if name in whole and not all(isinstance(end, int) for end in ends):
                    raise ModelError(f"parameters.{name}.range: it is a count; give whole numbers")
                ranges[name] = range_from(name, ends)
        return ranges | self.decisions


def _number(key: str, value: Any) -> float:
    if not isinstance(value, str):
        return float(value)
    with at_key(key):
        tree = Names().bind(value)
        if tree.kind == "list":
            raise tree.fault("write a list without quotes")
    return float(tree.value)
