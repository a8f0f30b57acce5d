"""Auditing the mutants of one model file, and marking each audit."""

import random
import tomllib
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import lotsim
from benchmarks.corrections.mutants import Mutable, remembered
from benchmarks.corrections.slips import Slip
from validation.systems.registry import CATALOGUE
from validation.verdicts import Verdict

TWO_SLIPS = "two slips at once"
LEAST_MOVE = 0.001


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


class Study:
    """The audits of one catalogue file's mutants."""

    def __init__(self, name: str, seed: int = 0, points: int | None = None) -> None:
        self.name, self._seed, self._points = name, seed, points
        self._lot = random.Random(f"{name} {seed}")
        self._file = Mutable(tomllib.loads((CATALOGUE / f"{name}.toml").read_text()), self._lot)
        self.data, self.is_random = self._file.data, self._file.is_random

    def trials(self, each_kind: int) -> Iterator[Trial]:
        """Audit up to `each_kind` mutants of each kind of slip, and as many with two slips."""
        pool = list(self._file.mutants(self.data))
        self._lot.shuffle(pool)
        groups: dict[str, Any] = {slip: [e for e in pool if e[0] is slip] for slip in Slip}
        groups[TWO_SLIPS] = (self._twice(each) for each in pool[::-1])
        with remembered(), warnings.catch_warnings(action="ignore"):
            for kind, group in groups.items():
                made = (self.trial(kind, table, key, text) for _, table, key, text in group)
                yield from (t for _, t in zip(range(each_kind), filter(None, made), strict=False))

    def _twice(self, mutant: tuple[Slip, str, str, str]) -> tuple[Slip, str, str, str]:
        _, table, key, text = mutant
        return self._lot.choice(list(self._file.mutants({table: {key: text}})) or [mutant])

    def trial(self, kind: str, table: str, key: str, text: str) -> Trial | None:
        """None if the text moves no term, or is no formula at all."""
        change, data = f"{table}.{key} = {text}", self._file.edited({(table, key): text})
        try:
            moves = self._file.moves(data)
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
        false = []
        for name, each in audit.findings.items():
            if each.repair:
                mended = self._file.edited({(table, key): text, ("formula", name): each.repair})
                if self._file.moves(mended)[name] > 1e-7:
                    false.append(f"{name}: {each.repair}")
        changes = {(table, key): text}
        for repair in report.repairs:
            changes[tuple(repair.line.key.split(".", 1))] = repair.reads
            left = self._file.moves(self._file.edited(changes))
            if any(left[name] > 1e-7 for name in repair.terms):
                false.append(repair.instruction)
        corrected = max(self._file.moves(self._file.edited(changes)).values()) <= 1e-7
        series = [name for name, each in audit.findings.items() if each.approximation]
        remark = f"called a series: {', '.join(series)}" if series else ""
        return Trial(self.name, kind, change, caught, corrected, tuple(false), remark)
