"""The one seam through which work is spread: over this process, local workers or a Dask cluster."""

import logging
import math
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, as_completed
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple, Self, TypeVar

from sim.errors import ScenarioError
from sim.limits import WORKERS, with_current_limits
from sim.progress import Progress, part_of
from sim.replications.engines import Engine

Item = TypeVar("Item")
Answer = TypeVar("Answer")

# Seconds of work that repay starting local workers, and that make one task worth sending.
_WORTH_STARTING, _WORTH_SENDING = 5.0, 0.2
_TASKS_A_WORKER = 24
_CONNECT_SECONDS = _WORKER_SECONDS = 10
_ADDRESS_MEND = "give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786"


@dataclass(frozen=True)
class Compute:
    """Where and how to simulate. It changes no result beyond rounding.

    With no `workers`, a long job uses every core and a short one stays in this process.
    """

    engine: str = Engine.AUTO
    workers: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.engine not in list(Engine):
            raise ScenarioError(f"engine: there is no '{self.engine}'; use {', '.join(Engine)}")
        if self.workers is not None and self.workers < 1:
            raise ScenarioError(f"workers: {self.workers} is too few; ask for 1 or more")
        WORKERS.check(self.workers or 1, "workers", "ask for one a core")
        if self.workers is not None and self.scheduler is not None:
            raise ScenarioError("workers: a scheduler has its own; give one or the other")
        if self.scheduler is not None and not self.scheduler.strip():
            raise ScenarioError(f"scheduler: the address is empty; {_ADDRESS_MEND}")

    def workers_for(self, seconds: float) -> int:
        """How many local processes a job of that length gets."""
        return self.workers or (_cores() if seconds >= _WORTH_STARTING else 1)

    def alone(self) -> Self:
        """For work inside a task, which must not spread further."""
        return replace(self, workers=1, scheduler=None)


class _Pool(NamedTuple):
    executor: Executor
    workers: int


def spread_batches(
    work: Callable[[Sequence[Item], Progress], list[Answer]],
    items: Sequence[Item],
    seconds: float,
    compute: Compute,
    progress: Progress | None = None,
) -> list[Answer]:
    """`work` on slices of `items`, with the answers in order. `seconds` guesses the whole job."""
    workers = compute.workers_for(seconds) if len(items) > 1 else 1
    if not items or (compute.scheduler is None and workers == 1):
        return work(items, part_of(progress, 0, 1))
    opened = _cluster(compute.scheduler) if compute.scheduler is not None else _local(workers)
    work = with_current_limits(work)
    with opened as pool:
        rounds = min(math.ceil(seconds / _WORTH_SENDING / pool.workers), _TASKS_A_WORKER)
        tasks = min(max(rounds, 1) * pool.workers, len(items))
        edges = [len(items) * task // tasks for task in range(tasks + 1)]
        futures = [pool.executor.submit(work, items[a:b], _ignore) for a, b in pairwise(edges)]
        for done, future in enumerate(as_completed(futures), 1):
            future.result()  # A failure ends the job at once.
            part_of(progress, 0, 1)(done / tasks)
        return [answer for future in futures for answer in future.result()]


def spread(
    work: Callable[[Item], Answer],
    items: Sequence[Item],
    seconds: float,
    compute: Compute,
    progress: Progress | None = None,
) -> list[Answer]:
    """`work` on each item, with the answers in order."""
    return spread_batches(partial(_each, work), items, seconds, compute, progress)


def _each(
    work: Callable[[Item], Answer], items: Sequence[Item], progress: Progress
) -> list[Answer]:
    answers = []
    for item in items:
        answers.append(work(item))
        progress(len(answers) / len(items))
    return answers


def _ignore(share: float) -> None:
    """A worker's progress is counted in finished tasks."""


def _cores() -> int:
    from loky import cpu_count

    return int(cpu_count())


def _start_worker(parent: int) -> None:
    # Ctrl-C reaches every process in the terminal, and the parent alone should answer it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_leave_if_orphaned, args=(parent,), daemon=True).start()


def _leave_if_orphaned(parent: int) -> None:
    while os.getppid() == parent or os.name == "nt":
        time.sleep(1)
    os._exit(1)


@contextmanager
def _deaf_to_interrupts() -> Iterator[None]:
    """A process started meanwhile inherits this, so Ctrl-C cannot break into its imports."""
    usual = signal.getsignal(signal.SIGINT)
    if usual is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)


@contextmanager
def _local(workers: int) -> Iterator[_Pool]:
    """loky's workers are reused between jobs, take closures, and need no `__main__` guard."""
    from loky import get_reusable_executor

    # One thread each, or NumPy's own pools would fight over the cores.
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    executor = get_reusable_executor(
        workers, timeout=30, initializer=_start_worker, initargs=(os.getpid(),), env=threads
    )
    try:
        with _deaf_to_interrupts():
            executor.submit(int)  # The first task starts the workers.
        yield _Pool(executor, workers)
    except BaseException as error:
        executor.shutdown(kill_workers=True)
        if isinstance(error, BrokenExecutor):
            raise ScenarioError(
                "workers: one was stopped, perhaps for lack of memory; try again with fewer"
            ) from error
        raise


@contextmanager
def _cluster(address: str) -> Iterator[_Pool]:
    """Dask runs a lost worker's tasks again elsewhere; each is still answered once."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise ScenarioError(
            "scheduler: Dask is not installed; install lotsim with its extra 'cluster'"
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        reason = str(error) or "it timed out"
        raise ScenarioError(
            f"scheduler: no answer from '{address}' ({reason}); {_ADDRESS_MEND}"
        ) from None
    with _unlogged("distributed.client"), _unlogged("tornado.application"), client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise ScenarioError(
                f"scheduler: '{address}' has no workers; start some with `dask worker {address}`"
            ) from None
        try:
            yield _Pool(client.get_executor(pure=False), sum(client.nthreads().values()))
        except CancelledError:
            raise ScenarioError(
                f"scheduler: '{address}' stopped answering during the job; see that it is "
                "running, and try again"
            ) from None
        except KilledWorker:
            raise ScenarioError(
                "scheduler: one task has stopped several workers, perhaps for lack of memory; "
                "see their logs"
            ) from None


@contextmanager
def _unlogged(name: str) -> Iterator[None]:
    """Dask logs a traceback for a lost connection, which we report in one line."""
    logger = logging.getLogger(name)
    usual = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(usual)
