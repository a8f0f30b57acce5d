"""What must be said beside a stress test's results. The report picks from these by their kind."""

from collections.abc import Iterator, Sequence
from enum import Enum, auto
from typing import NamedTuple

from validation.stress.levels import Level, Trials
from validation.stress.pressure import Pressure, Shape
from validation.stress.study import Steps


class NoteKind(Enum):
    """What a note is about."""

    HISTORY = auto()
    MEANING_OF_CV = auto()
    UNPRICED_SHORTAGES = auto()
    PRODUCED = auto()
    RETUNING = auto()
    MEANING_OF_GAP = auto()


class Note(NamedTuple):
    """A remark under the tables, in whole sentences."""

    kind: NoteKind
    text: str


def notes_on(
    trials: Trials,
    steps: Steps,
    levels: Sequence[Level],
    own: Sequence[float],
    unit: str,
    priced: bool,
) -> Iterator[Note]:
    """`own` is each demand's cv as written. `priced` says whether a shortage costs anything."""
    pressure = steps[-1][1]
    if not own:
        yield Note(NoteKind.MEANING_OF_CV, "No stock has demand, so there is no cv to raise.")
    else:
        yield Note(NoteKind.MEANING_OF_CV, _meaning_of_cv(steps, own, unit))
    for key in ("autocorrelation", "correlation"):
        made = [(each.level, getattr(each.produced, key)) for each in levels]
        told = [f"{value:z.2f} at {_name(at)}" for at, value in made if value is not None]
        if told:
            text = f"The {key} that demand really had is {', '.join(told)}."
            yield Note(NoteKind.PRODUCED, text)
    if not priced and own:
        text = "Shortages are unpriced; --shortage-cost or --backorder-cost would price them."
        yield Note(NoteKind.UNPRICED_SHORTAGES, text)
    if trials.tune:
        yield from (
            Note(NoteKind.RETUNING, text) for text in _on_retuning(trials, pressure, levels)
        )
    if trials.subject.formula is None:
        yield Note(NoteKind.MEANING_OF_GAP, "The gap is to the scenario as written.")
    elif trials.operation(trials.subject.policy, pressure).formula_at and pressure.cv is not None:
        text = "Each gap is to the formula's value of this policy at that level's variability."
        yield Note(NoteKind.MEANING_OF_GAP, text)


def _name(level: float | str) -> str:
    return f"'{level}'" if isinstance(level, str) else f"{level:.3g}"


def _meaning_of_cv(steps: Steps, own: Sequence[float], unit: str) -> str:
    pressure = steps[-1][1]
    weekly = unit == "year" and pressure.period == 1 / 52
    length = "a week" if weekly else f"{pressure.period:.4g} {unit}"
    shape = "" if pressure.shape is Shape.SMOOTH else f"{pressure.shape} "
    written = " to ".join(dict.fromkeys(f"{each:.3g}" for each in (own[0], own[-1])))
    text = f"The cv is that of {shape}demand over {length}; as written, it is {written}."
    if any(each.cv is not None and each.cv < 0.999 * own[-1] for _, each in steps):
        text += " A level below that calms demand."
    return text


def _on_retuning(trials: Trials, pressure: Pressure, levels: Sequence[Level]) -> Iterator[str]:
    if not any(each.tuned for each in levels):
        yield "No policy has a lot or a safety stock to re-tune."
        return
    if pressure.history:
        yield "A policy re-tuned on the replay has hindsight; the bootstrap is the fairer guide."
    if trials.fill_rate:
        yield (
            f"A re-tuned policy must keep a fill rate of {trials.fill_rate * 100:g}%, "
            "so a negative saving is the price of that service."
        )
    run = "" if trials.really_ends else " on a longer run"
    yield f"Each saving is confirmed{run}; where none is, the policy is kept."
