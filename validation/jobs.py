"""Spreading a job of many simulations, each too short to repay a fast engine by itself."""

import pickle
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

from sim import Scenario
from sim.compiled.cache import is_cached
from sim.compiled.coverage import uncovered
from sim.mechanics.network import Network
from sim.mechanics.workload import simpy_seconds
from sim.progress import Progress
from sim.replications.engines import SPEED_UP, Engine, choose, load_kernel, prepare
from sim.replications.parallel import Compute, spread

Item = TypeVar("Item")
Answer = TypeVar("Answer")

# Building a scenario and reading its result, in seconds.
_OVERHEAD = 0.005


@dataclass(frozen=True)
class Job:
    """With `compiled`, every process loads the kernel first, so that `auto` then picks it."""

    compute: Compute
    seconds: float
    compiled: bool
    share: float = 1.0

    def part(self, share: float) -> "Job":
        """One batch of a job that comes in many. It is spread if the whole job would be."""
        return replace(self, share=share)

    def map(
        self,
        work: Callable[[Item], Answer],
        items: Sequence[Item],
        progress: Progress | None = None,
    ) -> list[Answer]:
        """`work` on each item, with the answers in order, on workers if that repays."""
        if self.compiled and self.compute.scheduler is None:
            prepare(Engine.COMPILED)
        task = partial(_with_kernel, work) if self.compiled else work
        automatic = self.compute.workers is None and self.compute.scheduler is None
        compute = self.compute.alone() if automatic and not _can_travel(task) else self.compute
        if compute.scheduler is None:
            compute = replace(compute, workers=compute.workers_for(self.seconds))
        return spread(task, items, self.share * self.seconds, compute, progress)


def plan_job(runs: Iterable[tuple[Scenario, float]], compute: Compute) -> Job:
    """Size up a job from typical scenarios, each with its number of replications in all."""
    covered, other, example = 0.0, 0.0, None
    for scenario, replications in runs:
        seconds = replications * simpy_seconds(Network(scenario))
        other += _OVERHEAD * (1 if scenario.is_random else replications)
        if uncovered(scenario):
            other += seconds
        else:
            covered, example = covered + seconds, scenario
    # Compiling takes one core, while SimPy could use at least two.
    gain = covered if is_cached() else covered / 2
    compiled = bool(example and choose(Engine(compute.engine), example, gain) is Engine.COMPILED)
    return Job(compute, other + covered / (SPEED_UP if compiled else 1), compiled)


def _with_kernel(work: Callable[[Item], Answer], item: Item) -> Answer:
    load_kernel()
    return work(item)


def _can_travel(work: object) -> bool:
    """A user's function may hold something, such as an open file, that no worker can be sent."""
    from loky.backend.reduction import dumps

    try:
        dumps(work)
    except (pickle.PicklingError, TypeError, AttributeError):
        return False
    return True
