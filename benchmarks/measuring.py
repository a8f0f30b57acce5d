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
        return self.demands / self.seconds


class Stopwatch:
    """Processor time, which other work on the machine disturbs less than it does the clock."""

    def __init__(self) -> None:
        self._start = time.process_time()

    @property
    def seconds(self) -> float:
        return time.process_time() - self._start


def race(contenders: Mapping[Name, Callable[[int], Lap]], rounds: int) -> dict[Name, list[Lap]]:
    """Each is given the round as its seed. Alternating order spreads other load over all."""
    laps: dict[Name, list[Lap]] = {name: [] for name in contenders}
    for seed in range(rounds):
        for name in list(contenders)[:: -1 if seed % 2 else 1]:
            laps[name].append(contenders[name](seed))
    return laps


def speed(laps: Sequence[Lap]) -> float:
    return statistics.median(lap.speed for lap in laps)


def ratio(laps: Sequence[Lap], baseline: Sequence[Lap]) -> float:
    return statistics.median(a.speed / b.speed for a, b in zip(laps, baseline, strict=True))


def show(label: str, figure: str, target: str = "", met: bool = True) -> bool:
    verdict = ("ok" if met else "MISSED") if target else ""
    print(f"  {label:<50}{figure:>20}  {target:<24}{verdict}".rstrip(), flush=True)
    return met
