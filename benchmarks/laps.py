"""Taking turns, and reporting a figure against its target."""

import statistics
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

Name = TypeVar("Name")


@dataclass(frozen=True)
class Lap:
    """`evidence` is a figure on which contenders must agree, if they model the same system."""

    seconds: float
    demands: int
    evidence: float = 0.0

    @property
    def speed(self) -> float:
        """Demands a second."""
        return self.demands / self.seconds


class Stopwatch:
    """Processor time, which other work on the machine disturbs less than it does the clock."""

    def __init__(self) -> None:
        self._start = time.process_time()

    @property
    def seconds(self) -> float:
        """Since the stopwatch was made."""
        return time.process_time() - self._start


def race(contenders: Mapping[Name, Callable[[int], Lap]], rounds: int) -> dict[Name, list[Lap]]:
    """Each is given the round as its seed. Alternating order spreads other load over all."""
    laps: dict[Name, list[Lap]] = {name: [] for name in contenders}
    order = list(contenders)
    for seed in range(rounds):
        for name in order:
            laps[name].append(contenders[name](seed))
        order.reverse()
    return laps


def speed(laps: Sequence[Lap]) -> float:
    """The median, in demands a second."""
    return statistics.median(lap.speed for lap in laps)


def ratio(laps: Sequence[Lap], baseline: Sequence[Lap]) -> float:
    """How many times as fast as the baseline: the median over the rounds, taken in pairs."""
    return statistics.median(a.speed / b.speed for a, b in zip(laps, baseline, strict=True))


def show(label: str, figure: str, target: str = "", met: bool = True) -> bool:
    """Print a line of the report, with a verdict if there is a target, and hand `met` back."""
    verdict = ""
    if target:
        verdict = "ok" if met else "MISSED"
    print(f"  {label:<50}{figure:>20}  {target:<24}{verdict}".rstrip(), flush=True)
    return met
