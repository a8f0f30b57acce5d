"""Audit right formulas in awkward files, and then the same files with a slip in each.

    python -m benchmarks.awkward [MODEL ...] [--kind KIND] [--seed 0] [--workers N]

Each catalogue file loses its parameters' ranges. It is then taken as it is, in other units, with
large prices, with a parameter at 0, and with one near a limit. The seed chooses the units, the
parameters and the slips.

A slip counts if it moves a term by 0.1%, or 2% in a random system, at one of 300 points that the
audit does not see. Under `approximate`, it must move a term beyond the tolerance of 10% at over a
tenth of those points; otherwise it is a fair approximation. The exit status is 1 if a right formula
differs or is refused, or if a wrong one agrees. An audit that passes `--seconds` is counted apart.
"""

import argparse
import itertools
import random
import signal
import sys
import time
import warnings
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple
from unittest.mock import patch

import lotsim
from benchmarks.awkward.files import KINDS, awkward
from benchmarks.corrections.mutants import Mutable, remembered
from lotsim.commands.audit import function
from validation.audit import report
from validation.audit.diagnosis import Diagnosis, diagnose
from validation.audit.findings import findings
from validation.audit.system_doubts import Doubts
from validation.systems.registry import catalogue_names

RIGHT, SLIP, APPROXIMATE = "right", "a slip", "a slip, under approximate"
OUTCOMES = ("agrees", "inconclusive", "differs", "refused", "unfinished")
_BAD = {RIGHT: ("differs", "refused"), SLIP: ("agrees",), APPROXIMATE: ("agrees",)}
# A gap is a share of the claimed term, so one that is too large by a ninth is a tenth off.
_BEYOND_TOLERANCE = 1 / 9


class Trial(NamedTuple):
    """One audit. `story` says what was changed, and what the audit said."""

    formula: str
    outcome: str
    story: str


class _OutOfTime(BaseException):
    """No part of lotsim catches this."""


@contextmanager
def _within(seconds: float) -> Iterator[None]:
    def stop(*_: Any) -> None:
        raise _OutOfTime

    signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def audited(formula: str, data: dict[str, Any], change: str, options: argparse.Namespace) -> Trial:
    """The verdict, or why there is none."""
    start = time.process_time()
    try:
        with _within(options.seconds):
            audit = lotsim.audit(data, seed=options.seed, workers=1)
        outcome, said = str(audit.verdict), audit._headline()
    except lotsim.InputError as error:
        outcome, said = "refused", str(error)
    except _OutOfTime:
        outcome, said = "unfinished", "no verdict"
    return Trial(formula, outcome, f"{change} -> {said} [{time.process_time() - start:.0f} s]")


@contextmanager
def _verdict_alone() -> Iterator[None]:
    """Once a term differs, nothing that follows can make it agree. That takes most of the time."""

    def diagnose_if_open(subject: Any, observations: Any, *rest: Any) -> Diagnosis:
        found = findings(observations, subject.example)
        if any(e.verdict == "differs" for e in found) or any(e.failure for e in observations):
            return Diagnosis(found)
        return diagnose(subject, observations, *rest)

    with (
        patch.multiple(report, diagnose=diagnose_if_open, _TRIES=0, _RANDOM_TRIES=0),
        patch.object(function, "doubts_about", lambda *_: Doubts()),
    ):
        yield


def planted(file: Mutable, lot: random.Random, least: float, beyond: float) -> tuple[dict, str]:
    """A random mutant that moves a term by `least`. With a share `beyond`, that is approximate."""
    pool = list(file.mutants(file.data))
    lot.shuffle(pool)
    for _, table, key, text in pool:
        data = file.edited({(table, key): text})
        try:
            moves = file.moves(data, beyond)
        except ValueError:
            continue
        if max(moves.values()) > least:
            if beyond:
                data["approximate"] = [name for name, move in file.moves(data).items() if move]
            return data, f"{table}.{key} = {text}"
    raise LookupError("no slip moves a term")


def trials_of(options: argparse.Namespace, job: tuple[str, str]) -> list[Trial]:
    """The audits of one awkward file."""
    lot = random.Random(f"{job} {options.seed}")
    with warnings.catch_warnings(action="ignore"):
        data, change = awkward(*job, lot)
    with remembered(), warnings.catch_warnings(action="ignore"):
        label = f"{job[0]}, {job[1]} ({change})"
        trials = [audited(RIGHT, data, label, options)]
        if options.only_right or trials[0].outcome == "refused":
            return trials
        file = Mutable(data, lot)
        least = 0.02 if file.is_random else 0.001
        for formula, move, beyond in ((SLIP, least, 0), (APPROXIMATE, _BEYOND_TOLERANCE, 0.1)):
            mutant, slip = planted(file, lot, move, beyond)
            with _verdict_alone():
                trials.append(audited(formula, mutant, f"{label}, {slip}", options))
    return trials


def main() -> int:
    """Run the study and print its table. Returns the exit status."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("models", nargs="*", default=catalogue_names())
    parser.add_argument("--kind", action="append", choices=KINDS)
    parser.add_argument("--only-right", action="store_true", help="plant no slips")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--seconds", type=float, default=0, help="most processor time an audit")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    jobs = list(itertools.product(options.models, options.kind or KINDS))
    formulas = [RIGHT] if options.only_right else list(_BAD)
    counts: Counter[tuple[str, str]] = Counter()
    with ProcessPoolExecutor(options.workers) as pool:
        for trials in pool.map(partial(trials_of, options), jobs):
            for each in trials:
                counts[each.formula, each.outcome] += 1
                mark = "WRONG" if each.outcome in _BAD[each.formula] else each.outcome
                print(f"{mark}: {each.story}", flush=True)
    print(f"\n{'':<28}" + "".join(f"{each:>14}" for each in OUTCOMES))
    for formula in formulas:
        print(f"{formula:<28}" + "".join(f"{counts[formula, each]:>14}" for each in OUTCOMES))
    return int(any(counts[formula, each] for formula in formulas for each in _BAD[formula]))


if __name__ == "__main__":
    sys.exit(main())
