"""Replications' counts, turned into money and service."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from enum import StrEnum
from functools import cached_property
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from sim.errors import ScenarioError
from sim.limits import TOO_EXTREME
from sim.mechanics.arithmetic import level_integral
from sim.mechanics.tally import AccountKey, StockCount, Tally, by_stock
from sim.money.accounts import Chart
from sim.results.service import StockResult, measures
from sim.results.trace import Trace
from sim.scenario.distributions import Floats
from sim.scenario.money import Category
from sim.scenario.oddities import warnings_for
from sim.statistics.estimates import Estimate, estimate, estimates
from sim.statistics.loads import Load, loads, overload
from sim.statistics.stability import instabilities

if TYPE_CHECKING:
    import pandas as pd

# A variance squares these, and must still be a number.
_LARGEST = 1e140


class Basis(StrEnum):
    """The three ways to state a stream of cash as one number."""

    PRESENT_VALUE = "present_value"
    ANNUITY = "annuity"
    AVERAGE = "average"


@dataclass(frozen=True)
class MachineResult:
    """A shared machine: the share of the time that it was in use, and that its products need."""

    utilisation: Estimate
    load: Estimate


@dataclass(frozen=True)
class LongRunResult:
    """How a "long-run" was measured. If the state `repeats`, that was over one `period`.

    `error_bound` is the most that an average may be off. It is infinite if there is no long-run
    average, and None for a random system, which has intervals.
    """

    repeats: bool
    period: float | None
    error_bound: float | None


@dataclass(frozen=True)
class CashTerm:
    """One account. Income and costs are both positive; a transfer received is a negative cost."""

    party: str
    stock: str
    category: str
    present_value: Estimate
    annuity: Estimate
    average: Estimate


class Result:
    """What a simulation measured. `trace`, if asked for, is that of the first replication.

    `long_run` says how a horizon of "long-run" was measured, and is None for any other.
    """

    def __init__(
        self,
        chart: Chart,
        tallies: Sequence[Tally],
        engine: str,
        seed: int,
        trace: Trace | None = None,
        confidence: float = 0.95,
    ) -> None:
        self.scenario = scenario = chart.scenario
        self.engine = "simpy" if any(tally.fell_back for tally in tallies) else engine
        self.seed, self.trace, self.confidence = seed, trace, confidence
        self._chart, self._tallies = chart, tallies
        self.replications = len(tallies)
        # What `simulate` knows of how the run was made.
        self._chose_warmup = False
        self._run_warnings: tuple[str, ...] = ()
        self.tail_is_summed = False
        self.long_run: LongRunResult | None = None
        self.end = tallies[0].end
        self._network, self._random = chart.network, scenario.is_random
        self._span = self.end - scenario.time.warmup
        stocks = len(chart.network.names)
        plain = np.array([tally.plain for tally in tallies])
        self._counts = by_stock(plain, stocks)
        totals = (by_stock(tally.total, stocks)[:, StockCount.ARRIVALS].sum() for tally in tallies)
        self.demands = int(sum(totals))
        with np.errstate(all="ignore"):
            self._cash = self._book(chart, tallies, plain)
        self._check_range()

    @property
    def accounts(self) -> list[AccountKey]:
        """Every (party, stock, category) that has a price."""
        return list(self._cash[Basis.AVERAGE])

    @property
    def npv(self) -> Estimate:
        """The present value of revenue less cost."""
        return self._estimate(self.samples("npv"))

    @property
    def annuity(self) -> Estimate:
        """The level flow, from the anchor to the horizon, that has the same NPV."""
        return self._estimate(self.samples("annuity"))

    @property
    def average_cost(self) -> Estimate:
        """Cost per unit of time, with no discount and no inflation."""
        return self._estimate(self.samples("average_cost"))

    @cached_property
    def terms(self) -> list[CashTerm]:
        """The cash of each party, stock and category."""
        columns = (self._estimates(list(self._cash[basis].values())) for basis in Basis)
        return [CashTerm(*key, *row) for key, *row in zip(self.accounts, *columns, strict=True)]

    @cached_property
    def stocks(self) -> Mapping[str, StockResult]:
        """The service and the mean levels of each stock, by name."""
        samples = {name: self._of(name) for name in self._network.names}
        columns = (
            self._estimates([each[field.name] for each in samples.values()])
            for field in fields(StockResult)
        )
        return {name: StockResult(*row) for name, *row in zip(samples, *columns, strict=True)}

    @cached_property
    def machines(self) -> Mapping[str, MachineResult]:
        """The use of each shared machine, by name."""
        return {
            name: MachineResult(self._estimate(load.busy), self._estimate(load.needed))
            for name, load in self._loads.items()
        }

    @cached_property
    def _loads(self) -> dict[str, Load]:
        return loads(self._network, self._tallies)

    @property
    def warmup(self) -> float:
        """When measuring began: as given, or as chosen for `warmup = "auto"`."""
        return self.scenario.time.warmup

    @property
    def is_stable(self) -> bool:
        """False if a backlog or a stock kept growing, so that there is no long-run average."""
        return not self._instabilities

    @cached_property
    def warnings(self) -> list[str]:
        """Reasons to read the results with care."""
        found = []
        if self.scenario.is_long_run:
            found.append(
                'time.horizon: a Simulation that you step only guesses a "long-run"; use simulate'
            )
        found += warnings_for(self.scenario)
        if self._counts[..., [StockCount.SHORT, StockCount.OWED]].any():
            found += filter(None, (overload(name, load) for name, load in self._loads.items()))
        return [*found, *self._at_the_door(), *self._instabilities, *self._run_warnings]

    def _at_the_door(self) -> Iterator[str]:
        waiting = self._counts[..., StockCount.AT_DOOR].mean(axis=0) / self._span
        for name, stock, mean in zip(
            self._network.names, self._network.stocks, waiting, strict=True
        ):
            if mean > 1e-4 * stock.limit:
                yield (
                    f"stock.{name}.capacity: on average {mean:.3g} units wait at the door, where "
                    "they pay no holding cost; order less, or give overflow_to"
                )

    @cached_property
    def _instabilities(self) -> list[str]:
        if self.tail_is_summed or (self.long_run and self.long_run.repeats):
            return []
        return list(instabilities(self._network, self._tallies))

    @property
    def tail_bound(self) -> float | None:
        """For an infinite horizon, the most that cash after `end` is worth.

        It holds if no later stretch as long as the run brings more cash than the run did.
        Where `tail_is_summed`, the present values include that cash exactly.
        """
        scenario = self.scenario
        if not scenario.is_infinite:
            return None
        net_rate = scenario.money.discount_rate - scenario.money.highest_inflation
        latest = max(scenario.anchor, *(stock.anchor or 0.0 for stock in self._network.stocks))
        gross = sum(abs(float(each.mean())) for each in self._cash[Basis.AVERAGE].values())
        first = gross * self._span * math.exp(-net_rate * (self.end - latest))
        return first / -math.expm1(-net_rate * self._span)

    def account(self, key: AccountKey, basis: Basis) -> Floats:
        """One account's value in each replication.

        Args:
            key: One of `accounts`.
            basis: "present_value", "annuity" or "average".
        """
        return self._cash[basis][key]

    def cash(
        self,
        basis: Basis | str = Basis.PRESENT_VALUE,
        *,
        category: str | None = None,
        stock: str | None = None,
        party: str | None = None,
    ) -> Floats:
        """The sum of the matching accounts in each replication, signed as in `terms`.

        Args:
            basis: "present_value", "annuity" or "average".
            category: Only this category, such as "holding".
            stock: Only the cash that this stock causes.
            party: Only this party's cash.

        Raises:
            ScenarioError: If there is no such category or stock.
        """
        known = category in (*Category, None) or self._accounts_of(None, None, category)
        if not known or (stock and stock not in self.scenario.stock):
            unknown = f"stock '{stock}'" if known else f"category '{category}'"
            raise ScenarioError(f"cash(): there is no {unknown}; see `accounts` for the names")
        total, values = np.zeros(self.replications), self._cash[Basis(basis)]
        for key in self._accounts_of(party, stock, category):
            total += values[key]
        return total

    def _profit(self, basis: Basis) -> Floats:
        """Income less cost, in each replication."""
        total = np.zeros(self.replications)
        for key, values in self._cash[basis].items():
            total += values if key.is_income else -values
        return total

    def _accounts_of(self, *pattern: str | None) -> list[AccountKey]:
        return self._matching.get(pattern, [])

    @cached_property
    def _matching(self) -> dict[tuple[str | None, ...], list[AccountKey]]:
        """The accounts that fit each pattern, in which None stands for anything."""
        matching: dict[tuple[str | None, ...], list[AccountKey]] = {}
        for key in self.accounts:
            for pattern in product(*((part, None) for part in key)):
                matching.setdefault(pattern, []).append(key)
        return matching

    def samples(self, name: str, stock: str | None = None) -> Floats:
        """One value for each replication, as an array.

        Args:
            name: "npv", "annuity" or "average_cost"; with `stock`, a measure such as "fill_rate".
            stock: The stock whose measure is meant.

        Raises:
            KeyError: If there is no such name or stock.
        """
        if stock is not None:
            return self._of(stock)[name]
        if name != "average_cost":
            return self._profit({"npv": Basis.PRESENT_VALUE, "annuity": Basis.ANNUITY}[name])
        total = np.zeros(self.replications)
        for key, values in self._cash[Basis.AVERAGE].items():
            total += 0.0 if key.is_income else values
        return total

    def to_dict(self) -> dict[str, Any]:
        """Every estimate, as `lotsim run --json` prints it."""
        headline = {
            name: _plain(getattr(self, name)) for name in ("npv", "annuity", "average_cost")
        }
        return {
            "name": self.scenario.name,
            "engine": self.engine,
            "seed": self.seed,
            "replications": self.replications,
            "confidence": self.confidence,
            "warmup": self.warmup,
            "end": self.end,
            "stable": self.is_stable,
            "tail_bound": self.tail_bound,
            "tail_is_summed": self.tail_is_summed,
            "long_run": dict(vars(self.long_run)) if self.long_run else None,
            "demands": self.demands,
            **headline,
            "terms": [_plain(term) for term in self.terms],
            "stocks": {name: _plain(stock) for name, stock in self.stocks.items()},
            "machines": {name: _plain(machine) for name, machine in self.machines.items()},
            "warnings": self.warnings,
        }

    def to_frame(self) -> "pd.DataFrame":
        """Every estimate as a tidy table, one to a row."""
        import pandas as pd

        named = [
            (name, "", "", "", getattr(self, name)) for name in ("npv", "annuity", "average_cost")
        ]
        for term in self.terms:
            labels = (term.party, term.stock, term.category)
            named += [(str(basis), *labels, getattr(term, basis)) for basis in Basis]
        for name, stock in self.stocks.items():
            named += [
                (each.name, "", name, "", getattr(stock, each.name)) for each in fields(stock)
            ]
        for name, machine in self.machines.items():
            named += [(f"machine_{key}", "", name, "", each) for key, each in vars(machine).items()]
        rows = [(*labels, value.mean, value.half_width) for *labels, value in named]
        columns = ["measure", "party", "stock", "category", "mean", "half_width"]
        return pd.DataFrame(rows, columns=columns)

    def _estimate(self, samples: Floats) -> Estimate:
        return estimate(samples, self.confidence, random=self._random)

    def _estimates(self, samples: list[Floats]) -> list[Estimate]:
        rows = np.reshape(samples, (-1, self.replications))
        return estimates(rows, self.confidence, random=self._random)

    def _check_range(self) -> None:
        most = _LARGEST * min(self._span, 1.0)
        fits = (np.abs(self._counts) <= most).all(axis=(0, 2))
        if not fits.all():
            raise ScenarioError(f"stock.{self._network.names[fits.argmin()]}: {TOO_EXTREME}")
        for basis, values in self._cash.items():
            sizes = np.abs(np.reshape(list(values.values()), (-1, self.replications)))
            # Until the anchor is reached, there is no annuity.
            unfit = (sizes > _LARGEST if basis is Basis.ANNUITY else ~(sizes <= _LARGEST)).any(1)
            if unfit.any():
                key = list(values)[unfit.argmax()]
                where = f"stock.{key.stock}" if key.stock else "cash"
                raise ScenarioError(f"{where}: in its {key.category} cash, {TOO_EXTREME}")

    def _book(
        self, chart: Chart, tallies: Sequence[Tally], plain: Floats
    ) -> dict[Basis, dict[AccountKey, Floats]]:
        present = np.array([tally.present for tally in tallies])
        sums: dict[AccountKey, Floats] = {}
        for key, slot, price, timing, _ in chart.charges:
            both = price * np.array([plain[:, slot], timing * present[:, slot]])
            sums[key] = sums[key] + both if key in sums else both
        for replication, tally in enumerate(tallies):
            for (key, price, delay), reading in tally.payments:
                value = reading.present * chart.timing(key.stock, key.category, delay)
                both = sums.setdefault(key, np.zeros((2, len(tallies))))
                both[:, replication] += (price * reading.plain, price * value)
        spread = self._annuity_factor()
        return {
            Basis.PRESENT_VALUE: {key: both[1] for key, both in sums.items()},
            Basis.ANNUITY: {key: both[1] * spread for key, both in sums.items()},
            Basis.AVERAGE: {key: both[0] / self._span for key, both in sums.items()},
        }

    def _annuity_factor(self) -> float:
        rate, length = self.scenario.money.discount_rate, self.end - self.scenario.anchor
        if self.scenario.is_infinite and self.end == self._network.end:
            return rate
        return 1 / level_integral(-rate, length) if length > 0 else math.nan

    def _of(self, stock: str) -> dict[str, Floats]:
        return measures(self._counts[:, self._network.number[stock]].T, self._span)


def _plain(record: Estimate | CashTerm | StockResult | MachineResult) -> dict[str, Any]:
    """`dataclasses.asdict`, without the deep copies that make it slow."""
    return {
        key: dict(vars(value)) if isinstance(value, Estimate) else value
        for key, value in vars(record).items()
    }
