"""One replication of a scenario, running in SimPy."""

import math
from collections.abc import Callable, Generator, Mapping
from types import MappingProxyType

import numpy as np
import simpy

from sim.errors import ScenarioError
from sim.mechanics.conservation import check_conservation
from sim.mechanics.network import Network
from sim.mechanics.phases import Phase, priority
from sim.mechanics.tally import AccountKey, LaneCount, StockCount, Tally
from sim.mechanics.workload import check_trace
from sim.money.accounts import Chart
from sim.money.ledger import Meter, RecordingMeter
from sim.randomness.arrivals import arrival_times, arrival_values
from sim.randomness.streams import Streams, one_by_one
from sim.reference.buyer import Buyer
from sim.reference.clock import Clock, Moment
from sim.reference.decay.position import DecayingPosition
from sim.reference.decay.stock import DecayingStock
from sim.reference.lane import Lane
from sim.reference.machine import Machine
from sim.reference.position import Position
from sim.reference.stock import Stock
from sim.reference.view import StockView
from sim.results import Result
from sim.results.trace import Trace
from sim.scenario.demand import AnyDemand
from sim.scenario.scenario import Scenario

PROGRESS_STEPS = 32


class Simulation:
    """One replication that can be stopped, looked at and continued. Your processes receive it.

    Args:
        scenario: The system to simulate.
        seed: The seed of all random numbers.
        replication: Which replication of that seed this is, from 0.
        trace: Whether to keep every level and cash entry. Memory then grows with the horizon.

    Example:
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
        self._network = network = Network(scenario)
        self._chart = Chart(network)
        self._streams = Streams(seed, replication)
        self._generators: dict[str, np.random.Generator] = {}
        self._clock = Clock(network)
        self._kind = RecordingMeter if trace else Meter
        self._payments: dict[AccountKey, Meter] = {}
        self._measuring = False
        self._stocks = [self._new_stock(number) for number in range(len(network.names))]
        self._lanes = [
            Lane(link, self._stocks, self._new_meters(len(LaneCount)), self._streams)
            for link in network.links
        ]
        owners: list[Stock | Lane] = [*self._stocks, *self._lanes]
        self._meters = [meter for owner in owners for meter in owner.meters]
        self._buyers = self._new_buyers()
        self._views = {buyer.name: buyer.view for buyer in self._buyers}
        self._connect()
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
        if self._measuring:
            key = AccountKey(party or self._chart.party_of(stock), stock, category)
            if key not in self._payments:
                scenario = self._network.scenario
                growth = scenario.money.growth_of(category)
                self._payments[key] = self._kind()
                self._payments[key].start_measuring(self.now, scenario.time.warmup, growth)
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
        if self._kind is RecordingMeter:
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

    def _new_meters(self, count: int) -> list[Meter]:
        return [self._kind() for _ in range(count)]

    def _new_stock(self, number: int) -> Stock:
        kind = DecayingStock if self._network.stocks[number].decays else Stock
        return kind(self._clock, self._network, number, self._new_meters(len(StockCount)))

    def _new_buyers(self) -> list[Buyer]:
        network = self._network
        decaying = [number for number, table in enumerate(network.stocks) if table.decays]
        curved = {watcher for number in decaying for watcher in network.watchers[number]}
        return [
            Buyer(stock, network, DecayingPosition if stock.number in curved else Position)
            for stock in self._stocks
        ]

    def _connect(self) -> None:
        network, buyers = self._network, self._buyers
        for lane in self._lanes:
            buyers[lane.link.destination].lanes.append(lane)
        for plan in network.machines:
            self._stocks[plan.product].machine = Machine(plan, self._stocks, network, self._streams)
        groups: dict[str, list[Buyer]] = {}
        for stock, table, buyer in zip(self._stocks, network.stocks, buyers, strict=True):
            if table.policy and (group := table.policy.joint_group):
                buyer.group = groups.setdefault(group, [])
                buyer.group.append(buyer)
            weights = network.watchers[stock.number].items()
            stock.watchers = [(buyers[other].position, weight) for other, weight in weights]
            for position, weight in stock.watchers:
                if isinstance(stock, DecayingStock) and isinstance(position, DecayingPosition):
                    position.members.append((stock, weight))

    def _open(self) -> None:
        network, clock = self._network, self._clock
        for stock, table in zip(self._stocks, network.stocks, strict=True):
            stock.shift_position(table.initial)
            stock.book_levels(0.0)
            if stock.flowing:
                stock.flow_alarm.set(0.0)
            if table.demand:
                clock.launch(self._customers(stock, table.demand))
        warmup = network.scenario.time.warmup
        if warmup:
            clock.call(warmup, priority(Phase.MEASURE, 0), self._start_measuring, warmup)
        else:
            self._start_measuring(0.0)
        for process in network.scenario.processes:
            clock.process(process(self))

    def _customers(self, stock: Stock, demand: AnyDemand) -> Generator[Moment, None, None]:
        clock, turn = self._clock, priority(Phase.DEMAND, stock.number)
        source = (self._network.names[stock.number], demand, self._streams)
        times, values = arrival_times(*source), arrival_values(*source)
        apply = stock.set_demand_rate if demand.is_flow else stock.serve
        for time, value in zip(one_by_one(times), one_by_one(values), strict=True):
            yield Moment(clock, time, turn)
            apply(value)

    def _start_measuring(self, origin: float) -> None:
        self._measuring = True
        for slot, meter in enumerate(self._meters):
            meter.start_measuring(self.now, origin, self._chart.growth.get(slot))

    def _other_cash(self) -> list[tuple[AccountKey, Meter]]:
        return [*self._chart.fixed_payments(self.now, self._kind).items(), *self._payments.items()]

    def _tally(self) -> Tally:
        now = self.now
        if not self._measuring or now <= self._network.scenario.time.warmup:
            raise ScenarioError("result(): nothing is measured yet; run past time.warmup first")
        readings = np.array([meter.read(now) for meter in self._meters])
        tally = Tally(
            end=now,
            total=np.array([meter.total_at(now) for meter in self._meters]),
            plain=readings[:, 0],
            present=readings[:, 1],
            net=np.array([stock.net_at(now) for stock in self._stocks]),
            held=np.array([stock.held_at(now) for stock in self._stocks]),
            in_transit=np.array([lane.in_transit for lane in self._lanes]),
            payments=[(key, meter.read(now)) for key, meter in self._other_cash()],
            short_since=np.array([stock.short_since for stock in self._stocks]),
            longest_backlog=np.array([stock.longest_backlog for stock in self._stocks]),
            user_drew=any(map(self._has_drawn, self._generators)),
        )
        check_conservation(self._network, tally)
        return tally

    def _trace(self) -> Trace | None:
        if self._kind is Meter:
            return None
        now = self.now
        other = [(key, meter.history(now)) for key, meter in self._other_cash()]
        return Trace(self._chart, now, [meter.history(now) for meter in self._meters], other)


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
