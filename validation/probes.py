"""Ways to read one number from each replication of a simulation."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sim.mechanics.tally import AccountKey
from sim.results import Basis, Result
from sim.scenario.distributions import Floats

Probe = Callable[[Result], Floats]


@dataclass(frozen=True)
class Cash:
    """The simulated cash that a term of a formula stands for.

    Attributes:
        category: A category such as "holding", a tuple of them, or None for any.
        stock: A stock's name, a tuple of them, or None for any.
        party: A party's name, a tuple of them, or None for any.
        less: A constant that the formula leaves out, which is taken off.
        times: A factor that is applied last, to change the unit or the sign.
    """

    category: str | tuple[str, ...] | None = None
    stock: str | tuple[str, ...] | None = None
    party: str | tuple[str, ...] | None = None
    less: float = 0.0
    times: float = 1.0

    def covers(self, key: AccountKey) -> bool:
        """Whether an account is part of this cash.

        Args:
            key: One of a result's `accounts`.
        """
        pairs = zip(self._wanted, key, strict=True)
        return all(wanted is None or found in wanted for wanted, found in pairs)

    @cached_property
    def _wanted(self) -> list[set[str] | None]:
        return [_as_set(each) for each in (self.party, self.stock, self.category)]

    def read(self, result: Result, basis: Basis) -> Floats:
        """This cash in each replication.

        Args:
            result: What a simulation measured.
            basis: "present_value", "annuity" or "average".
        """
        total = np.zeros(result.replications)
        named = (p if isinstance(p, str) else None for p in (self.party, self.stock, self.category))
        for key in filter(self.covers, result._accounts_of(*named)):
            total += result.account(key, basis)
        return (total - self.less) * self.times


def _as_set(names: str | tuple[str, ...] | None) -> set[str] | None:
    if names is None:
        return None
    return {names} if isinstance(names, str) else set(names)


@dataclass(frozen=True)
class AllCosts(Cash):
    """Everything, whatever it is called, except income and the categories in `but`."""

    but: tuple[str, ...] = ()

    def covers(self, key: AccountKey) -> bool:
        """Whether the account is a cost that is not left out."""
        return not key.is_income and key.category not in self.but


@dataclass(frozen=True)
class AllIncome(Cash):
    """Revenue, and what screening sells off."""

    def covers(self, key: AccountKey) -> bool:
        """Whether the account is income, at any stock."""
        return key.is_income


@dataclass(frozen=True)
class CashSum(Cash):
    """Several kinds of cash added up, each with its own `times`."""

    parts: tuple[Cash, ...] = ()

    def covers(self, key: AccountKey) -> bool:
        """Whether any of the parts takes in the account."""
        return any(part.covers(key) for part in self.parts)

    def read(self, result: Result, basis: Basis) -> Floats:
        """The sum of the parts, in each replication."""
        total: Floats = np.sum([part.read(result, basis) for part in self.parts], axis=0)
        return total


def stock_figure(name: str, stock: str, times: float = 1.0) -> Probe:
    """A field of one stock's result, such as "mean_on_hand"."""
    return lambda result: times * result.samples(name, stock)


def unmet_share(result: Result) -> Floats:
    """The largest share of its demand that any stock failed to meet at once."""
    shares = [1 - result.samples("fill_rate", stock) for stock in result.scenario.stock]
    worst: Floats = np.nan_to_num(shares).max(axis=0)
    return worst


def wasted_share(result: Result) -> Floats:
    """What all stocks waste, as a share of that and all demand together."""
    waste, demand = (
        np.sum([result.samples(rate, stock) for stock in result.scenario.stock], axis=0)
        for rate in ("waste_rate", "demand_rate")
    )
    share: Floats = waste / np.maximum(waste + demand, 1e-300)
    return share
