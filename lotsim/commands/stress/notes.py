"""What must be said beside a stress test's figures. The report picks from these by their kind."""

from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

from validation.stress.levels import Trials
from validation.stress.pressure import Pressure, Shape
from validation.stress.subjects import LOT_FACTOR


class NoteKind(Enum):
    HISTORY = auto()
    MEANING_OF_CV = auto()
    UNPRICED_SHORTAGES = auto()
    RETUNING = auto()
    MEANING_OF_GAP = auto()


class Note(NamedTuple):
    kind: NoteKind
    text: str


def notes_on(trials: Trials, pressure: Pressure, unit: str, priced: bool) -> Iterator[Note]:
    """`pressure` is that of the last level, and `priced` says whether a shortage costs anything."""
    if pressure.cv is not None:
        weekly = unit == "year" and pressure.period == 1 / 52
        length = "a week" if weekly else f"{pressure.period:.4g} {unit}"
        shape = "" if pressure.shape is Shape.SMOOTH else f"{pressure.shape} "
        yield Note(NoteKind.MEANING_OF_CV, f"The cv is that of {shape}demand over {length}.")
    if pressure.history and trials.tune:
        yield Note(
            NoteKind.RETUNING,
            "A policy re-tuned on the replay has hindsight; the bootstrap is the fairer guide.",
        )
    if not priced:
        yield Note(
            NoteKind.UNPRICED_SHORTAGES,
            "Shortages are unpriced; --shortage-cost or --backorder-cost would price them.",
        )
    if trials.tune and trials.fill_rate:
        yield Note(
            NoteKind.RETUNING,
            f"A re-tuned policy must keep a fill rate of {trials.fill_rate * 100:g}%, "
            "so a negative saving is the price of that service.",
        )
    if LOT_FACTOR in trials.subject.policy:
        yield Note(NoteKind.MEANING_OF_GAP, "The gap is to the scenario as written.")
    elif trials.operation(trials.subject.policy, pressure).formula_at and pressure.cv is not None:
        yield Note(
            NoteKind.MEANING_OF_GAP,
            "Each gap is to the formula's value of this policy at that level's variability.",
        )
