"""Named random streams, and the endless series of numbers that engines read from them.

A series comes in blocks. Its numbers do not depend on the size of the blocks. Engines read them
with NumPy's warnings off: a time that overflows is never reached, and `finite` checks the amounts.
"""

import hashlib
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from sim.errors import ScenarioError
from sim.limits import TOO_EXTREME
from sim.scenario.distributions import Distribution, Floats
from sim.scenario.supply import Outages

Series = Callable[[int], Floats]
"""Gives the next so many numbers."""


@dataclass(frozen=True)
class Streams:
    """The randomness of one replication."""

    seed: int
    replication: int

    def generator(self, name: str) -> np.random.Generator:
        """A generator that depends on the seed, the replication and the name, and nothing else."""
        digest = hashlib.sha256(f"{self.seed}/{self.replication}/{name}".encode()).digest()
        return np.random.Generator(np.random.PCG64(np.frombuffer(digest, dtype="<u4")))

    def amounts(self, name: str, amount: float | Distribution) -> Series:
        """A fixed amount, or finite draws from the stream whose `name` is its key."""
        if not isinstance(amount, Distribution):
            return constant(amount)
        generator = self.generator(name)
        return finite(name, lambda count: amount.draw(generator, count))

    def chances(self, name: str) -> Series:
        """Uniform on 0 to 1."""
        return self.generator(name).random

    def switches(self, name: str, outages: Outages | None) -> Series:
        """The times of the first failure, the first repair, the second failure, and so on.

        Ask for an even number of them.
        """
        if outages is None:
            return constant(math.inf)
        up = self.amounts(f"{name}.uptime", outages.uptime)
        down = self.amounts(f"{name}.downtime", outages.downtime)
        return running_sum(
            lambda count: np.column_stack([up(count // 2), down(count // 2)]).ravel()
        )


def constant(value: float) -> Series:
    """A series that repeats one value, and uses no random numbers."""
    return lambda count: np.full(count, value)


def finite(key: str, series: Series) -> Series:
    """The same amounts, but one that overflows or is undefined stops the run and names `key`."""

    def checked(count: int) -> Floats:
        try:
            block = series(count)
        except ScenarioError:
            raise
        except (ArithmeticError, ValueError):
            block = np.array([math.nan])
        if np.count_nonzero(np.isfinite(block)) < len(block):  # Quicker than `all`.
            raise ScenarioError(f"{key}: a draw is not finite, as {TOO_EXTREME}")
        return block

    return checked


def running_sum(steps: Series, start: float = 0.0) -> Series:
    """The times that these steps reach from `start`."""

    def sums(count: int) -> Floats:
        nonlocal start
        block = steps(count)
        block[0] += start
        np.cumsum(block, out=block)
        start = block[-1]
        return block

    return sums


def ticks(start: float, period: float) -> Series:
    """start + k·period, by multiplication, since repeated addition would drift."""
    taken = 0

    def times(count: int) -> Floats:
        nonlocal taken
        taken += count
        return start + period * np.arange(taken - count, taken, dtype=np.float64)

    return times


def one_by_one(series: Series) -> Iterator[float]:
    """The numbers of a series as Python floats, drawn ahead in blocks."""

    def block() -> Floats:
        with np.errstate(all="ignore"):
            return series(256)

    blocks = (block().tolist() for _ in itertools.count())
    return itertools.chain.from_iterable(blocks)
