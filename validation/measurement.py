"""Simulating an experiment, and reading a formula's numbers from the result."""

import math
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sim import Result, Scenario
from sim.results import Basis
from sim.scenario.distributions import Distribution, Floats, variance_of
from sim.statistics.stability import instabilities
from validation.probes import Cash
from validation.system import Experiment


class Shift(NamedTuple):
    """What to add to a number to rid it of the run's start, and how wide it is once `shifted`."""

    mean: float
    half_width: float
    shifted: float

    @property
    def is_plain(self) -> bool:
        """Whether chance does not explain it."""
        return abs(self.mean) > self.half_width


class StartBias(NamedTuple):
    """Each number's shift, if they can be found, and the `warning` for a verdict in doubt."""

    shifts: dict[str, Shift] | None
    warning: str


@dataclass(frozen=True)
class Measurement:
    """One sample a replication of every term, figure and assumed zero.

    `priced` names the terms and figures for which the scenario has a price at all, and `income` the
    unclaimed terms that are revenue. `parts` splits each term's mean by category and by stock.
    To forget its start, a long run had to be `stretch` times as long as usual.
    """

    result: Result
    terms: dict[str, Floats]
    figures: dict[str, Floats]
    zeros: dict[str, Floats]
    priced: frozenset[str]
    income: frozenset[str]
    parts: dict[str, dict[str, float]]
    random: bool
    curved: bool
    start_bias: StartBias | None = None
    stretch: int = 1

    @property
    def error_bound(self) -> float:
        """How far an average may be off, if a deterministic long run never repeated."""
        return (self.result.long_run.error_bound or 0.0) if self.result.long_run else 0.0

    @property
    def has_no_long_run(self) -> bool:
        """Whether it stands for a long run, but is unstable, drifts or never forgot its start."""
        result = self.result
        remembers = result.long_run and result.scenario.is_random and result._run_warnings
        if remembers or self.error_bound == math.inf:
            return True
        if not result.scenario.time.goes_on or result.is_stable:
            return False
        return any(instabilities(result._network, result._tallies, harmless_too=False))

    def changed(self, change: Callable[[Floats], Floats]) -> "Measurement":
        """With the samples of each term and figure passed through `change`."""
        terms, figures = (
            {k: change(v) for k, v in each.items()} for each in (self.terms, self.figures)
        )
        return replace(self, terms=terms, figures=figures)

    def value(self, weight: Callable[[str], float]) -> Floats:
        """The terms together, each with the sign that `weight` gives a cost or an income."""
        total = np.zeros(self.result.replications)
        for name, samples in self.terms.items():
            total += (-1 if name in self.income else 1) * weight(name) * samples
        return total


def measure(experiment: Experiment, result: Result) -> Measurement:
    """Read the experiment's terms and figures from a result, and any cash that none claims."""
    basis = experiment.basis
    unclaimed = _unclaimed(experiment, result)
    terms = {**experiment.terms, **unclaimed}
    return Measurement(
        result=result,
        parts={name: _parts(cash, result, basis) for name, cash in terms.items()},
        random=acts_randomly(result),
        curved=bool(result._network.curved_groups) or any(s.decays for s in result._network.stocks),
        terms={name: cash.read(result, basis) for name, cash in terms.items()},
        figures={
            name: probe.read(result, basis) if isinstance(probe, Cash) else probe(result)
            for name, probe in experiment.figures.items()
        },
        zeros={name: probe(result) for name, probe in experiment.zeros.items()},
        priced=frozenset(
            name
            for name, cash in {**experiment.figures, **terms}.items()
            if isinstance(cash, Cash) and any(map(cash.covers, result.accounts))
        ),
        income=frozenset(
            name
            for name, cash in unclaimed.items()
            if any(key.is_income for key in filter(cash.covers, result.accounts))
        ),
    )


def draws_randomly(scenario: Scenario) -> bool:
    """Whether any of its tables draws numbers that can differ."""
    demands = [stock.demand for stock in scenario.stock.values() if stock.demand]
    return any(each.is_random and each.cv_over(1.0) for each in demands) or any(
        variance_of(part) for _, part in scenario.parts() if isinstance(part, Distribution)
    )


def acts_randomly(result: Result) -> bool:
    """Whether chance played a part. A user's code counts if it draws, or if its runs differ."""
    scenario = result.scenario
    if draws_randomly(scenario):
        return True
    # A spread of 0 draws nothing, but each run is still measured over its own random stretch.
    spans = np.ptp(result._counts, axis=0) > 1e-10 * np.abs(result._counts).max(axis=0)
    if scenario.time.stagger and spans.any():
        return True
    if not scenario.has_user_code:
        return False
    # One run cannot show that the next would be the same.
    if result.replications < 2 or any(tally.user_drew for tally in result._tallies):
        return True
    cash = (result.account(key, Basis.PRESENT_VALUE) for key in result.accounts)
    return bool(np.ptp(result._counts, axis=0).any()) or any(map(np.ptp, cash))


def _parts(cash: Cash, result: Result, basis: Basis) -> dict[str, float]:
    parts: dict[str, float] = defaultdict(float)
    for key in filter(cash.covers, result.accounts):
        mean = float(result.account(key, basis).mean())
        parts[key.category] += mean
        if key.stock:
            parts[f"{key.category} at {key.stock}"] += mean
    return dict(parts)


def _unclaimed(experiment: Experiment, result: Result) -> dict[str, Cash]:
    """The accounts that the formula says nothing of."""
    # A party's share restates the terms, so only a figure that names a category claims cash.
    beside = [c for c in experiment.figures.values() if isinstance(c, Cash) and c.category]
    claims = [*experiment.terms.values(), *beside]
    found = {}
    for key in result.accounts:
        if not any(cash.covers(key) for cash in claims):
            cash = Cash(key.category, key.stock, key.party)
            if cash.read(result, experiment.basis).any():
                name = f"unclaimed_{key.category}" + (f"_at_{key.stock}" if key.stock else "")
                found[f"{name}_of_{key.party}" if name in found else name] = cash
    return found
