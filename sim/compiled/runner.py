"""The Python side of a compiled run: it feeds the kernel random numbers and reads its meters."""

import math
from collections.abc import Callable

import numpy as np

from sim.compiled import layout
from sim.compiled.agenda import SEQUENCE_BITS
from sim.compiled.blueprint import Blueprint
from sim.compiled.layout import Status
from sim.compiled.loader import load
from sim.errors import ScenarioError
from sim.limits import PENDING, TOO_EXTREME
from sim.mechanics.conservation import check_conservation
from sim.mechanics.runaway import Pace, loop_message, pile_up
from sim.mechanics.tally import Tally
from sim.money.accounts import Chart
from sim.randomness.streams import Series, Streams

# Python regains control this often, to report progress and to notice Ctrl-C.
_EVENTS_A_TURN = 100_000
_DRAWS_HELD, _SMALLEST_BLOCK, _LARGEST_BLOCK = 1 << 20, 1024, 16384
_FIRST_SHELF = 32


class Runner:
    """Runs replications of one scenario, in arrays that it uses over and over."""

    def __init__(self, chart: Chart) -> None:
        kernel = load()
        assert kernel is not None, "SimPy runs in place of a kernel that did not load"
        self._chart, self._network, self._bind = chart, chart.network, kernel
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
        """Run one replication to the horizon, and `report` the share done along the way."""
        streams = Streams(seed, replication)
        # The kernel cannot allocate. A run that outgrows its queues is simply made again.
        while True:
            with np.errstate(all="ignore"):
                status = self._attempt(streams, report)
            if status == Status.FULL:
                self._make_room(self._enlarged(len(self._world.events)))
            elif status == Status.BATCHES_FULL:
                self._make_shelves(self._enlarged(self._batch_room))
            else:
                break
        if status == Status.UNDEFINED_TIME:
            culprit = self._network.owner_of(int(self._world.clock["culprit"][0]))
            raise ScenarioError(f"{culprit}: {TOO_EXTREME}")
        if status == Status.LOOPING:
            raise ScenarioError(loop_message(self._next_owner(), self._world.events[0]["time"]))
        tally = self._tally()
        check_conservation(self._network, tally)
        return tally

    def _enlarged(self, size: int) -> int:
        most = PENDING.most + 256 + 8 * len(self._network.names)
        if size >= most:
            raise pile_up(self._next_owner(), self._world.clock["now"][0])
        return int(min(8 * size, most))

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
        exhausted, times, end = world.clock["exhausted"], world.clock["now"], self._network.end
        steps, pace = world.clock["sequence"], Pace(len(self._network.names))
        while True:
            status = self._run(_EVENTS_A_TURN)
            if status != Status.PAUSED:
                return status
            now = float(times[0])
            for number in world.exhausted[: exhausted[0]].tolist():
                series, start = feeders[number]
                drawn[number] += int(self._stop[number]) - start
                to_come = drawn[number] * (end / now - 1) if now else math.inf
                self._refill(
                    number, series, start, min(max(to_come, drawn[number] / 64), 16 * drawn[number])
                )
            exhausted[0] = 0
            pace.check(int(steps[0]), now, end, self._next_owner)
            report(now / end)

    def _refill(self, number: int, series: Series, start: int, expected: float) -> None:
        # A short run, or the end of a long one, should not pay for a whole block.
        count = self._block
        if expected < count:
            count = 2 * math.ceil(min(expected + 4 * math.sqrt(expected) + 16, count) / 2)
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
