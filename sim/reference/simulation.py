"""One replication of a scenario, running in SimPy."""

import copy
import math
from collections.abc import Callable, Mapping
from functools import partial
from types import MappingProxyType

import numpy as np
import simpy

from sim.errors import ScenarioError
from sim.mechanics.conservation import check_conservation
from sim.mechanics.network import Network
from sim.mechanics.phases import Phase, priority
from sim.mechanics.tally import AccountKey, Tally, Till
from sim.mechanics.workload import check_trace
from sim.money.accounts import Chart
from sim.money.ledger import Meter, RecordingMeter
from sim.randomness.streams import Streams
from sim.reference.actors.buyer import Buyer
from sim.reference.books import Books, Reader
from sim.reference.chain import Chain
from sim.reference.clock import Story
from sim.reference.cover.quantity import Cover
from sim.reference.stocks.curved.second_store import SecondStore
from sim.reference.view import StockView, checked_quantity
from sim.results import Result
from sim.results.trace import Trace
from sim.scenario.policies import CustomPolicy, Timetable
from sim.scenario.scenario import Scenario

PROGRESS_STEPS = 32


class Simulation:
    """One replication that can be stopped, looked at and continued. Your processes receive it.

    Args:
        scenario: The system to simulate.
        seed: The seed of all random numbers.
        replication: Which replication of that seed this is, from 0.
        trace: Whether to keep every level and cash entry. Memory then grows with the horizon.

    Examples:
        >>> import sim
        >>> shop = sim.Stock(initial=10, demand=sim.ConstantDemand(rate=4))
        >>> simulation = sim.Simulation(sim.Scenario(time=sim.Time(horizon=2), stock={"a": shop}))
        >>> simulation.run(until=1)
        >>> simulation.stocks["a"].on_hand
        6.0
    """

    def __init__(
        self, scenario: Scenario, *, seed: int = 0, replication: int = 0, trace: bool = False
    ) -> None:
        self._network = Network(scenario)
        self._chart = Chart(self._network)
        self._books = Books(self._chart, trace)
        self._streams = Streams(seed, replication)
        self._generators: dict[str, np.random.Generator] = {}
        self._payments: dict[AccountKey, Meter] = {}
        self._chain = Chain(self._books, self._streams)
        self._clock = self._chain.clock
        self._views = {buyer.name: self._view_of(buyer) for buyer in self._chain.buyers}
        self._open()

    @property
    def env(self) -> simpy.Environment:
        """The SimPy environment, for timeouts, resources and further processes."""
        return self._clock

    @property
    def now(self) -> float:
        """The time on the clock."""
        return self._clock.now

    @property
    def stocks(self) -> Mapping[str, StockView]:
        """A view of each stock, by name."""
        return MappingProxyType(self._views)

    def stream(self, name: str) -> np.random.Generator:
        """A random stream of your own, which disturbs no other.

        Args:
            name: Any name. The same name gives the same stream throughout a replication.

        Returns:
            A NumPy generator that depends on the seed, the replication and the name.
        """
        if name not in self._generators:
            self._generators[name] = self._streams.generator(f"user.{name}")
        return self._generators[name]

    def pay(
        self, amount: float, category: str, *, stock: str = "", party: str | None = None
    ) -> None:
        """Book a payment now. One that is made in the warm-up is not counted.

        Args:
            amount: The amount, at the scenario's stated prices.
            category: Any name. The payment is a cost unless this is "revenue".
            stock: The stock that caused it, if any did.
            party: Whose cash it is. By default, the stock's party.

        Raises:
            ScenarioError: If the amount is not finite, or there is no such stock.
        """
        if not math.isfinite(amount):
            raise ScenarioError(f"pay(): the amount for '{category}' is {amount}; give a number")
        if stock and stock not in self._views:
            raise ScenarioError(f"pay(): there is no stock '{stock}'; name one of the scenario's")
        if self._books.is_measuring:
            key = self._chart.key(stock, category, party)
            if key not in self._payments:
                self._payments[key] = self._books.till(Till(key))
                self._books.start(Till(key), self._payments[key], self.now)
            self._payments[key].add(self.now, amount)

    def run(self, until: float | None = None) -> None:
        """Go on up to an instant, without its own events.

        Args:
            until: The time at which to stop. By default, the horizon.

        Raises:
            ScenarioError: If that time is in the past or beyond the horizon.
        """
        end = self._network.end
        if until is not None and not self.now <= until <= end:
            raise ScenarioError(
                f"until: {until:g} is out of reach; give a time from {self.now:g} to {end:g}"
            )
        until = end if until is None else until
        if self._books.kind is RecordingMeter:
            check_trace(self._network, until)
        self._clock.run_before(until, until)

    def result(self) -> Result:
        """What has been measured so far, as a `Result`.

        Raises:
            ScenarioError: If the warm-up is not over yet.
        """
        return Result(self._chart, [self._tally()], "simpy", self._streams.seed, self._trace())

    def _has_drawn(self, name: str) -> bool:
        unused = self._streams.generator(f"user.{name}")
        return self._generators[name].bit_generator.state != unused.bit_generator.state

    def _view_of(self, buyer: Buyer) -> StockView:
        stock = buyer.stock
        # The customers of a second store are those of its owner.
        seller = stock.owner if isinstance(stock, SecondStore) else stock
        return StockView(buyer, self._chain.retailers[seller.number])

    def _open(self) -> None:
        network, clock, chain = self._network, self._clock, self._chain
        for buyer in chain.buyers:
            policy = buyer.policy
            if isinstance(policy, Timetable) and policy.covers:
                buyer.cover = Cover(chain, buyer, policy)
            elif isinstance(policy, CustomPolicy):
                buyer.rule = partial(_ask, copy.deepcopy(policy.rule), self._views[buyer.name])
            buyer.open()
        for stock, retailer in zip(chain.stocks, chain.retailers, strict=True):
            stock.open()
            retailer.open()
        for lane in chain.lanes:
            lane.open()
        for machine in chain.machines:
            machine.open()
        clock.start(self._warm_up(network.scenario.time.warmup))
        for process in network.scenario.processes:
            clock.process(process(self))

    def _warm_up(self, warmup: float) -> Story:
        if warmup:
            yield self._clock.at(warmup, priority(Phase.MEASURE, 0))
        self._chain.catch_up()
        self._books.start_measuring(self.now)

    def _tills(self) -> list[tuple[Till, Meter]]:
        return [*self._chart.fixed_payments(self.now, self._books.kind).items(), *self._books.tills]

    def _tally(self) -> Tally:
        if not self._books.is_measuring or self.now <= self._network.scenario.time.warmup:
            raise ScenarioError("result(): nothing is measured yet; run past time.warmup first")
        tally = self._count()
        check_conservation(self._network, tally)
        return tally

    def _count(self) -> Tally:
        now, books, stocks = self.now, self._books, self._chain.stocks
        reader = Reader(books, now)
        readings = np.array([reader.reading(meter) for meter in books.meters])
        levels = np.array([stock.own_levels(now) for stock in stocks])
        return Tally(
            end=now,
            total=np.array([reader.total(meter) for meter in books.meters]),
            plain=readings[:, 0],
            present=readings[:, 1],
            net=levels[:, 0],
            held=levels[:, 1],
            in_transit=np.array([lane.in_transit for lane in self._chain.lanes]),
            payments=[(till, reader.reading(meter)) for till, meter in self._tills()],
            short_since=np.array([stock.short_since for stock in stocks]),
            longest_backlog=np.array([stock.longest_backlog for stock in stocks]),
            user_drew=any(map(self._has_drawn, self._generators)),
            busy={key: meter.read(now).plain for key, meter in books.busy.items()},
        )

    def _trace(self) -> Trace | None:
        if self._books.kind is Meter:
            return None
        reader = Reader(self._books, self.now)
        tills = [(till, reader.history(meter)) for till, meter in self._tills()]
        return Trace(self._chart, self.now, list(map(reader.history, self._books.meters)), tills)


def _ask(rule: Callable[[StockView], object], stock: StockView) -> float:
    return checked_quantity(f"stock.{stock.name}.policy.rule", rule(stock))


def replicate(
    scenario: Scenario, seed: int, replication: int, trace: bool, report: Callable[[float], None]
) -> tuple[Tally, Trace | None]:
    """Run one replication to the horizon, and `report` the share done along the way."""
    simulation = Simulation(scenario, seed=seed, replication=replication, trace=trace)
    end = scenario.end
    for step in range(1, PROGRESS_STEPS + 1):
        simulation._clock.run_before(end * (step / PROGRESS_STEPS), end)
        report(step / PROGRESS_STEPS)
    return simulation._tally(), simulation._trace()
