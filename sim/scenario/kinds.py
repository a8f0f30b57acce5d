"""How closely each stock's units have to be followed: as a level, in batches, or along curves."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from enum import Enum, auto
from functools import cached_property

from sim.expressions.laws import Law
from sim.scenario import graph
from sim.scenario.demand import Returns
from sim.scenario.policies import Timetable
from sim.scenario.stock import Stock


class StockKind(Enum):
    """The three ways of keeping a stock: on straight lines, in closed form, or numerically."""

    LINEAR = auto()
    DECAYING = auto()
    CURVED = auto()


class StockKinds:
    """Curves follow laws that vary. Decay alone has closed forms, which are far faster.

    Stocks go by name, and each cause is the full key that a message would point at.
    """

    def __init__(self, stocks: Mapping[str, Stock], order: list[str] | None = None) -> None:
        self._stocks, self._known_order = stocks, order

    def of(self, name: str) -> StockKind:
        """The fastest way of keeping this stock that is exact. Both engines go by this."""
        if name in self.curved:
            return StockKind.CURVED
        decay = self._stocks[name].deterioration
        if decay and decay.has_effect and decay.is_gradual:
            return StockKind.DECAYING
        return StockKind.LINEAR

    @cached_property
    def _order(self) -> list[str]:
        return self._known_order or graph.upstream_first(self._stocks)

    @cached_property
    def gradual(self) -> dict[str, str]:
        """The stocks whose units may come as a flow, each with the cause."""
        found = {}
        for name, stock in self._stocks.items():
            returns = _flowing_returns(stock)
            if returns:
                found[returns.to] = f"stock.{name}.demand.returns"
        for name in self._order:
            for key, way in graph.keyed(self._stocks[name], "production"):
                paced = (found[e.source] for e in way.inputs if e.source in found)
                cause = f"stock.{name}.{key}.rate" if way.is_gradual else next(paced, None)
                if not cause or way.processing_time:
                    continue
                if way.ship == "during":
                    found[name] = cause
                if way.rejects_to:
                    found[way.rejects_to] = cause
        return found

    @cached_property
    def age_sources(self) -> dict[str, str]:
        """The stocks whose shipments tell their units' ages, each with the key that asks for it."""
        found: dict[str, str] = {}
        for name in reversed(self._order):
            stock, cause = self._stocks[name], found.get(name)
            decay = stock.deterioration if stock.decays else None
            if decay and decay.age_from != "source":
                cause = None
            elif decay and decay.goes_by_age:
                cause = f"stock.{name}.deterioration.age_from"
            if cause:
                found |= {lane.source: cause for lane in stock.lanes if lane.source in self._stocks}
        return found

    def takes_ages(self, name: str) -> bool:
        """Whether units come in with the age that they have. A mere hub hands it on."""
        stock = self._stocks[name]
        if stock.deterioration and stock.decays:
            return stock.deterioration.age_from == "source"
        return name in self.age_sources

    def has_batches(self, name: str) -> bool:
        """Whether its deliveries are kept apart by age, outside any curves."""
        return (self._stocks[name].decays or name in self.age_sources) and name not in self.curved

    def is_pool(self, name: str) -> bool:
        """Whether a decaying stock's deliveries need not be told apart."""
        decay = self._stocks[name].deterioration
        return not (
            decay is None or decay.goes_by_age or decay.is_whole or name in self.age_sources
        )

    def ageless(self, name: str) -> str | None:
        """What would keep its shipments from having ages."""
        cause = self.curved.get(name) or self.gradual.get(name)
        decay = self._stocks[name].deterioration
        if not cause and decay and decay.has_effect and decay.follows_shipments:
            return f"stock.{name}.deterioration.clock"
        return cause

    @cached_property
    def curved(self) -> dict[str, str]:
        """The stocks that need curves, each with the cause. Second stores are among them."""
        return {
            store: cause
            for cause, group in self.groups
            for name in group
            for store in graph.stores_of(self._stocks, name)
        }

    @cached_property
    def groups(self) -> list[tuple[str, list[str]]]:
        """Those stocks, but for second stores, grouped by the flows between them."""
        second = {stock.overflow_to for stock in self._stocks.values()}
        causes = {name: next(self._bends(name), None) for name in self._order if name not in second}
        seeds = {name: cause for name, cause in causes.items() if cause}
        if not seeds:
            return []
        joined = self._joined_by_flows()
        groups, seen = [], set()
        for seed, cause in seeds.items():
            group, waiting = [], [seed]
            while waiting:
                name = waiting.pop()
                if name not in seen:
                    seen.add(name)
                    group.append(name)
                    waiting += joined[name]
            if group:
                groups.append((cause, group))
        return groups

    def _joined_by_flows(self) -> dict[str, set[str]]:
        joined: dict[str, set[str]] = defaultdict(set)
        for name, stock in self._stocks.items():
            others = [entry.source for each in stock.productions for entry in each.inputs]
            others += [each.rejects_to for each in stock.productions if each.rejects_to]
            returns = _flowing_returns(stock)
            if returns:
                others.append(returns.to)
            for other in others:
                joined[name].add(other)
                joined[other].add(name)
        return joined

    def _bends(self, name: str) -> Iterator[str]:
        """Laws that vary, and keys for which it must tell its units or its inflows apart."""
        stock = self._stocks[name]
        demand, made = stock.demand, stock.productions
        flow = demand if demand and demand.is_flow else None
        needs = {
            "overflow_to": stock.overflow_to,
            "holding_cost": isinstance(stock.holding_cost, Law),
            "carrying_rate": stock.carrying_rate and stock.fixed_price is None,
            "demand": flow and (flow.is_shaped or isinstance(flow.backorder_fraction, Law)),
            "demand.returns": _flowing_returns(stock),
            "supply.credit": any(lane.credit for lane in stock.lanes),
            "production": (made and (made[1:] or stock.lanes))
            or any(e.rejects_to or Law in (type(e.rate), type(e.unit_cost)) for e in made),
        }
        yield from (f"stock.{name}.{key}" for key, is_needed in needs.items() if is_needed)
        if stock.decays:
            yield from self._beyond_closed_forms(name)

    def _beyond_closed_forms(self, name: str) -> Iterator[str]:
        stock = self._stocks[name]
        decay, policy = stock.deterioration, stock.policy
        assert decay is not None
        held = (
            way.ship == "after" and (way.is_gradual or (way.inputs and not way.processing_time))
            for way in stock.productions
        )
        needs = {
            "deterioration.rate": decay.weibull is None,
            "supply.screening": any(lane.screening for lane in stock.lanes),
            "policy.cover": isinstance(policy, Timetable) and policy.covers,
            "production.ship": not decay.is_whole and any(held),
            "cap": decay.is_gradual and stock.cap,
            "capacity": decay.is_gradual and stock.capacity is not None,
        }
        yield from (f"stock.{name}.{key}" for key, is_needed in needs.items() if is_needed)
        if (decay.goes_by_age or decay.is_whole) and name in self.gradual:
            yield self.gradual[name]
        if decay.is_gradual:
            yield from (f"stock.{watcher}.policy.position" for watcher in self._echelons[name])

    @cached_property
    def _echelons(self) -> dict[str, dict[str, float]]:
        return graph.echelons(self._stocks)


def _flowing_returns(stock: Stock) -> Returns | None:
    """Sales are a flow also where a machine serves customers who wait."""
    demand = stock.demand
    return demand.returns if demand and (demand.is_flow or stock.production) else None
