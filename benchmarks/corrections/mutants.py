"""A model file with slips planted in it, and how far each moves its terms."""

import copy
import random
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from unittest.mock import patch

import numpy as np

from benchmarks.corrections.slips import Slip, slips
from lotsim.inputs.sources import case_from, read
from sim.replications.runs import extend, run_replications
from validation.audit.subject import Subject
from validation.formulas.values import columns_from
from validation.own.scenario import Template

WITNESSES = 300


@contextmanager
def remembered() -> Iterator[None]:
    """A system does not depend on the formula, so the mutants of one file share all its runs."""
    known: dict[str, Any] = {}
    build_anew = Template.build

    def run(scenario: Any, options: Any, *rest: Any) -> Any:
        key = repr((scenario, options.replications, options.seed))
        if key not in known:
            known[key] = run_replications(scenario, options, *rest)
        return known[key]

    def run_more(result: Any, replications: int, *rest: Any) -> Any:
        key = repr((id(result), replications))
        if key not in known:
            known[key] = result, extend(result, replications, *rest)
        return known[key][1]

    def build(template: Template, values: Any, define: Any = None) -> Any:
        if define is not None:
            return build_anew(template, values, define)
        key = repr(values)
        if key not in known:
            known[key] = build_anew(template, values)
        return known[key]

    with (
        patch.multiple("validation.comparison", run_replications=run, extend=run_more),
        patch.object(Template, "build", build),
    ):
        yield


class Mutable:
    """A file's default form. Its mutants are judged at random points, which no audit sees."""

    def __init__(self, data: dict[str, Any], lot: random.Random) -> None:
        self._lot = lot
        self.data = {k: v for k, v in copy.deepcopy(data).items() if k not in ("optimum", "forms")}
        subject = Subject(case_from(read(self.data)), {})
        self._formulas = formulas = subject.formulas
        for key, plain in formulas.readings.items():
            table, _, own = key.partition(".")
            self.data[table][own] = plain
        witnesses: list[dict[str, Any]] = []
        while len(witnesses) < WITNESSES:
            point = {key: span.at(lot.random()) for key, span in subject.ranges.items()}
            if subject.allows(point):
                witnesses.append(point)
        self._witnesses = columns_from(witnesses)
        self._right = formulas.values(self._witnesses)
        self.is_random = subject.case.scenario().is_random

    def mutants(self, data: dict[str, Any]) -> Iterator[tuple[Slip, str, str, str]]:
        """Each slip in these tables: its kind, its table and key, and the new text."""
        symbols = [name for name in self._formulas.symbols if name not in self._formulas.lists]
        for table in ("formula", "define"):
            for key, text in data.get(table, {}).items():
                # To change a definition that the scenario uses is to change the system.
                if isinstance(text, str) and (
                    table == "formula" or key.partition("(")[0] not in self._formulas.shared
                ):
                    for slip, new in slips(text, self._lot.sample(symbols, len(symbols))):
                        yield slip, table, key, new

    def edited(self, changes: dict[tuple[str, str], str]) -> dict[str, Any]:
        """The file with new texts, by table and key."""
        data = copy.deepcopy(self.data)
        for (table, key), text in changes.items():
            data[table][key] = text
        return data

    def moves(self, data: dict[str, Any], beyond: float = 0.0) -> dict[str, float]:
        """Each term's largest change, as a share. It is infinite if a value is lost.

        It is the change that is passed at a share `beyond` of the points, if that is given.
        """
        values = case_from(read(data)).formulas.values(self._witnesses)
        floor = 1e-6 * sum(map(np.abs, self._right.values()))
        gaps = {k: np.abs(values[k] - e) / (np.abs(e) + floor) for k, e in self._right.items()}
        ranked = {name: np.sort(np.nan_to_num(each, nan=np.inf)) for name, each in gaps.items()}
        return {name: float(each[-1 - int(beyond * WITNESSES)]) for name, each in ranked.items()}
