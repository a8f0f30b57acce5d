"""Auditing the mutants of one model file, and marking each audit."""

import copy
import random
import tomllib
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any
from unittest.mock import patch

import numpy as np

import lotsim
from benchmarks.corrections.slips import Slip, slips
from lotsim.inputs.sources import case_from, read
from sim.replications.runs import run_replications
from validation.audit.subject import Subject
from validation.formulas.values import columns_from
from validation.systems.registry import CATALOGUE
from validation.verdicts import Verdict

TWO_SLIPS = "two slips at once"
LEAST_MOVE, WITNESSES = 0.001, 300


@dataclass(frozen=True)
class Trial:
    """A mutant that moves some term. `false` has each correction that is not the original."""

    model: str
    kind: str
    change: str
    caught: bool
    corrected: bool
    false: tuple[str, ...] = ()
    remark: str = ""


@contextmanager
def _remembered() -> Iterator[None]:
    """A simulation does not depend on the formula, so all of a model's mutants share them."""
    known: dict[str, Any] = {}

    def run(scenario: Any, *rest: Any) -> Any:
        key = repr(scenario)
        if key not in known:
            known[key] = run_replications(scenario, *rest)
        return known[key]

    with patch("validation.comparison.run_replications", run):
        yield


class Study:
    """Mutants are judged at `WITNESSES` random points, which no audit sees."""

    def __init__(self, name: str, seed: int = 0, points: int | None = None) -> None:
        self.name, self._seed, self._points = name, seed, points
        self._lot = random.Random(f"{name} {seed}")
        self.data = tomllib.loads((CATALOGUE / f"{name}.toml").read_text())
        for key in ("optimum", "forms"):
            self.data.pop(key, None)
        subject = Subject(case_from(read(self.data)), {})
        self._formulas = formulas = subject.formulas
        for key, plain in formulas.readings.items():
            table, _, own = key.partition(".")
            self.data[table][own] = plain
        witnesses: list[dict[str, Any]] = []
        while len(witnesses) < WITNESSES:
            point = {key: span.at(self._lot.random()) for key, span in subject.ranges.items()}
            if subject.allows(point):
                witnesses.append(point)
        self._witnesses = columns_from(witnesses)
        self._right = formulas.values(self._witnesses)
        self.is_random = subject.case.scenario().is_random

    def trials(self, each_kind: int) -> Iterator[Trial]:
        """Audit up to `each_kind` mutants of each kind of slip, and as many with two slips."""
        pool = list(self._mutants(self.data))
        self._lot.shuffle(pool)
        groups: dict[str, Any] = {slip: [e for e in pool if e[0] is slip] for slip in Slip}
        groups[TWO_SLIPS] = (self._twice(each) for each in pool[::-1])
        with _remembered(), warnings.catch_warnings(action="ignore"):
            for kind, group in groups.items():
                made = (self.trial(kind, table, key, text) for _, table, key, text in group)
                yield from (t for _, t in zip(range(each_kind), filter(None, made), strict=False))

    def _mutants(self, data: dict[str, Any]) -> Iterator[tuple[Slip, str, str, str]]:
        symbols = [name for name in self._formulas.symbols if name not in self._formulas.lists]
        for table in ("formula", "define"):
            for key, text in data.get(table, {}).items():
                # To change a definition that the scenario uses is to change the system.
                if isinstance(text, str) and (
                    table == "formula" or key.partition("(")[0] not in self._formulas.shared
                ):
                    for slip, new in slips(text, self._lot.sample(symbols, len(symbols))):
                        yield slip, table, key, new

    def _twice(self, mutant: tuple[Slip, str, str, str]) -> tuple[Slip, str, str, str]:
        _, table, key, text = mutant
        return self._lot.choice(list(self._mutants({table: {key: text}})) or [mutant])

    def _edited(self, changes: dict[tuple[str, str], str]) -> dict[str, Any]:
        data = copy.deepcopy(self.data)
        for (table, key), text in changes.items():
            data[table][key] = text
        return data

    def _moves(self, data: dict[str, Any]) -> dict[str, float]:
        """Each term's largest change, as a share. It is infinite if a value is lost."""
        values = case_from(read(data)).formulas.values(self._witnesses)
        floor = 1e-6 * sum(map(np.abs, self._right.values()))
        gaps = {k: np.abs(values[k] - e) / (np.abs(e) + floor) for k, e in self._right.items()}
        return {name: float(np.nan_to_num(each, nan=np.inf).max()) for name, each in gaps.items()}

    def trial(self, kind: str, table: str, key: str, text: str) -> Trial | None:
        """None if the text moves no term, or is no formula at all."""
        change, data = f"{table}.{key} = {text}", self._edited({(table, key): text})
        try:
            moves = self._moves(data)
        except ValueError:
            return None
        moved = {name for name, move in moves.items() if move >= LEAST_MOVE}
        if not moved:
            return None
        try:
            audit = lotsim.audit(data, points=self._points, seed=self._seed, workers=1)
        except lotsim.InputError as error:
            return Trial(self.name, kind, change, False, False, (), str(error))
        report = audit._report
        named = {each.name for each in report.findings if each.verdict is Verdict.DIFFERS}
        shown = named | {name for name in moved if report.failures}
        caught = moved <= shown and all(moves.get(name) for name in named)
        # Both ways in which a correction is given must lead back to the original.
        false = [
            f"{name}: {each.repair}"
            for name, each in audit.findings.items()
            if each.repair
            and self._moves(self._edited({(table, key): text, ("formula", name): each.repair}))[
                name
            ]
            > 1e-7
        ]
        changes = {(table, key): text}
        for repair in report.repairs:
            changes[tuple(repair.line.key.split(".", 1))] = repair.reads
            left = self._moves(self._edited(changes))
            if any(left[name] > 1e-7 for name in repair.terms):
                false.append(repair.instruction)
        corrected = max(self._moves(self._edited(changes)).values()) <= 1e-7
        series = [name for name, each in audit.findings.items() if each.approximation]
        remark = f"called a series: {', '.join(series)}" if series else ""
        return Trial(self.name, kind, change, caught, corrected, tuple(false), remark)
