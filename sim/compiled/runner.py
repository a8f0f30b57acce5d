"""The Python side of a compiled run: it feeds the kernel random numbers and reads its meters."""

import inspect
import logging
import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numba
import numpy as np

from sim.compiled import layout, loop
from sim.compiled.agenda import SEQUENCE_BITS
from sim.compiled.building import Blueprint
from sim.compiled.cache import discard, folder, is_cached, seal
from sim.compiled.layout import Status, World
from sim.compiled.pointers import addresses_of
from sim.errors import ScenarioError
from sim.limits import PENDING
from sim.mechanics.conservation import check_conservation
from sim.mechanics.runaway import Pace, loop_message, pile_up
from sim.mechanics.tally import Tally
from sim.money.accounts import Chart
from sim.randomness.streams import Series, Streams

# Python regains control this often, to report progress and to notice Ctrl-C.
_EVENTS_A_TURN = 100_000
_DRAWS_HELD, _SMALLEST_BLOCK, _LARGEST_BLOCK = 1 << 20, 1024, 16384
_FIRST_SHELF, _FULL = 32, (Status.FULL, Status.BATCHES_FULL)


@cache
def load() -> Callable[[World], Callable[[int], int]]:
    """The kernel, compiled or read from the cache. Bound to a world, it runs so many events."""
    log = logging.getLogger("lotsim")
    dispatcher: Any = loop.run_at
    if inspect.isfunction(dispatcher):
        log.warning("NUMBA_DISABLE_JIT is set, so the fast engine runs as slow, plain Python.")
        return _uncompiled
    signature = (numba.uintp[::1], numba.int64)
    if not (cached := is_cached()):
        again = (
            "It is kept for next time." if folder() else "Set LOTSIM_CACHE to a folder to keep it."
        )
        log.warning("Compiling the fast engine; please wait. %s", again)
        discard()
    try:
        compiled = dispatcher.compile(signature)
    except OSError as error:
        # Numba has the code by the time that it writes the cache.
        if signature not in dispatcher.overloads:
            raise
        log.warning("The fast engine could not be kept (%s); set LOTSIM_CACHE.", error.strerror)
        compiled, cached = dispatcher.compile(signature), True
    if not cached:
        seal()
    return lambda world: partial(compiled, addresses_of(world))


def _uncompiled(world: World) -> Callable[[int], int]:
    """Outside Numba, only a record array offers its fields as attributes."""
    records = World(*(each.view(np.recarray) if each.dtype.names else each for each in world))
    return np.errstate(all="ignore")(partial(loop.run, records))


class Runner:
    """Runs replications of one scenario, in arrays that it uses over and over."""

    def __init__(self, chart: Chart) -> None:
        self._chart, self._network, self._bind = chart, chart.network, load()
        blueprint = Blueprint(chart)
        self._sources = blueprint.series.sources
        share = _DRAWS_HELD // max(len(self._sources), 1)
        self._block = min(max(share - share % 2, _SMALLEST_BLOCK), _LARGEST_BLOCK)
        self._opening = [array.view(np.uint8).copy() for array in blueprint.world]
        self._bytes = [array.view(np.uint8) for array in blueprint.world]
        self._world = blueprint.world._replace(draws=np.ones(self._block * len(self._sources)))
        self._next, self._stop = self._world.series["next"], self._world.series["stop"]
        self._make_shelves(_FIRST_SHELF)
        self._make_room(256 + 8 * len(self._network.names))
        payments = chart.fixed_payments(self._network.end).items()
        self._payments = [(key, meter.read(self._network.end)) for key, meter in payments]

    def replicate(self, seed: int, replication: int, report: Callable[[float], None]) -> Tally:
        # The kernel cannot allocate. A run that outgrows its queues is simply made again.
        while (status := self._attempt(Streams(seed, replication), report)) in _FULL:
            is_batches = status == Status.BATCHES_FULL
            size = self._batch_room if is_batches else len(self._world.events)
            most = PENDING.most + 256 + 8 * len(self._network.names)
            if size >= most:
                raise pile_up(self._next_owner(), self._world.clock["now"][0])
            (self._make_shelves if is_batches else self._make_room)(int(min(8 * size, most)))
        if status == Status.LOOPING:
            raise ScenarioError(loop_message(self._next_owner(), self._world.events[0]["time"]))
        tally = self._tally()
        check_conservation(self._network, tally)
        return tally

    def _next_owner(self) -> str:
        return self._network.owner_of(int(self._world.events[0]["order"]) >> SEQUENCE_BITS)

    def _make_room(self, size: int) -> None:
        events, orders = np.empty(size, layout.EVENT), np.empty(size, layout.ORDER)
        self._world = self._world._replace(events=events, orders=orders)
        self._run = self._bind(self._world)

    def _make_shelves(self, size: int) -> None:
        shelves, self._batch_room = int(self._world.stocks["shelf"].max()) + 1, size
        self._world = self._world._replace(batches=np.empty(shelves * size, layout.BATCH))
        self._run = self._bind(self._world)

    def _attempt(self, streams: Streams, report: Callable[[float], None]) -> int:
        world, block = self._world, self._block
        for array, opening in zip(self._bytes, self._opening, strict=True):
            array[:] = opening
        world.clock["room"] = len(world.events)
        world.clock["batch_room"] = self._batch_room
        feeders = {}
        for place, source in enumerate(self._sources):
            feeders[source.number] = (source.open(streams), place * block)
            self._refill(source.number, *feeders[source.number], source.expected)
        drawn = dict.fromkeys(feeders, 0)
        exhausted, now = world.clock["exhausted"], world.clock["now"]
        steps, pace = world.clock["sequence"], Pace(len(self._network.names))
        while (status := self._run(_EVENTS_A_TURN)) == Status.PAUSED:
            for number in world.exhausted[: exhausted[0]].tolist():
                series, start = feeders[number]
                drawn[number] += int(self._stop[number]) - start
                to_come = drawn[number] * (self._network.end / now[0] - 1) if now[0] else math.inf
                self._refill(
                    number, series, start, min(max(to_come, drawn[number] / 64), 16 * drawn[number])
                )
            exhausted[0] = 0
            pace.check(int(steps[0]), float(now[0]), self._network.end, self._next_owner)
            report(now[0] / self._network.end)
        return status

    def _refill(self, number: int, series: Series, start: int, expected: float) -> None:
        # A short run, or the end of a long one, should not pay for a whole block.
        count = 2 * math.ceil(min(expected + 4 * math.sqrt(expected) + 16, self._block) / 2)
        self._world.draws[start : start + count] = series(count)
        self._next[number], self._stop[number] = start, start + count

    def _tally(self) -> Tally:
        world, end = self._world, self._network.end
        meters, stocks = world.meters, world.stocks
        span = end - stocks["since"]
        return Tally(
            end=end,
            total=meters["total"].copy(),
            plain=meters["total"] - meters["baseline"],
            present=meters["present"].copy(),
            net=stocks["net"] + stocks["slope"] * span,
            held=stocks["held"] + stocks["held_slope"] * span,
            in_transit=world.lanes["in_transit"].copy(),
            payments=self._payments,
            short_since=stocks["short_since"].copy(),
            longest_backlog=stocks["longest_backlog"].copy(),
        )
