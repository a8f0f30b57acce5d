"""Policies of one instance, each simulated against the one that was advised."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from sim import Estimate, Scenario
from sim.replications.runs import run_replications
from sim.scenario.distributions import Floats
from sim.statistics.estimates import estimate
from validation.audit.guide import REFUSALS, Guide
from validation.claims import Settings
from validation.floor import changeable
from validation.formulas.minimiser import Effort
from validation.measurement import measure
from validation.own.cash import PROFIT, TOTAL
from validation.ranges import Point
from validation.search.crossings import points_on_jumps
from validation.verdicts import DECAYING, RANDOM

CHANGEABLE = "of the cost that the decisions can change"
REPLICATIONS = 20
NEGLIGIBLE_IF_RANDOM = 1e-3
_TO_CHOOSE = 6
_MOST_JUMPS, _MOST_JUMPS_IF_RANDOM, _MOST_RETUNED = 32, 8, 6
_RETUNING = Effort(tolerance=1e-9, trials=600)


class Run(NamedTuple):
    """A policy's `costs` by term, and by `kinds` of cash, in which a total is taken apart.

    Rounding may move each by a share `rounding` of its size, and all by `error` more.
    """

    costs: dict[str, Floats]
    kinds: dict[Any, Floats]
    is_random: bool
    rounding: float
    error: float


class Saving(NamedTuple):
    """What a rival saves in each replication. Rounding may explain as much as `rounding`.

    `moved` is the size of the terms that took part.
    """

    samples: Floats
    rounding: float
    moved: float


@dataclass
class Rivals:
    """At the `point`, where a profit is a negative cost. No run is made twice."""

    guide: Guide
    point: Point
    advised: Point
    settings: Settings
    _known: dict[str, Run] = field(default_factory=dict)

    def run(self, policy: Point, count: int = REPLICATIONS, seed: int | None = None) -> Run:
        """Raises one of the `REFUSALS` if the policy cannot be simulated."""
        case = self.guide.subject.case.at(self.point | policy)
        experiments = [each for each in case.experiments() if each.terms]
        if not any(each.scenario.is_random for each in experiments):
            count, seed = 1, None
        key = repr((sorted(policy.items()), count, seed))
        if key in self._known:
            return self._known[key]
        sign, costs, found = -1 if case.model.maximises else 1, {}, []
        kinds: dict[Any, Floats] = {}
        for each in experiments:
            runs = self.settings.exactly(count if each.scenario.is_random else 1, seed)
            measured = measure(each, run_replications(each.scenario, runs))
            result, kept = measured.result, slice(None if measured.random else 1)
            for name, samples in measured.terms.items():
                weight = case.model.weight(name) * (-sign if name in measured.income else sign)
                costs[name] = weight * samples[kept]
                if name in (TOTAL, PROFIT):
                    accounts = filter(each.terms[name].covers, result.accounts)
                    kinds |= {e: result.account(e, each.basis)[kept] for e in accounts}
                else:
                    kinds[name] = costs[name]
            found.append(measured)
        self._known[key] = Run(
            costs,
            kinds,
            any(each.random for each in found),
            DECAYING.relative if any(each.curved for each in found) else DECAYING.floor,
            sum(each.error_bound for each in found),
        )
        return self._known[key]

    @property
    def is_random(self) -> bool:
        """Whether chance plays a part under the advised policy."""
        return self.run(self.advised).is_random

    def cost(self, count: int = REPLICATIONS) -> float:
        """That of the advised policy."""
        return math.fsum(each.mean() for each in self.run(self.advised, count).costs.values())

    def saving(self, policy: Point, count: int = REPLICATIONS, seed: int | None = None) -> Saving:
        """A term that is the same under both policies is left out, with its rounding and noise."""
        theirs, ours = (self.run(each, count, seed) for each in (self.advised, policy))
        rounding, same = max(theirs.rounding, ours.rounding), set[str]()
        if theirs.is_random:
            old, new = (self.guide.costs(self.point | each) for each in (self.advised, policy))
            same = {k for k in old if math.isclose(old[k], new.get(k, 0), rel_tol=DECAYING.floor)}
        samples, moved, nothing = np.zeros(1), 0.0, np.zeros(1)
        for name in theirs.costs | ours.costs:
            before, after = theirs.costs.get(name, nothing), ours.costs.get(name, nothing)
            room = RANDOM.relative if name in same - self.guide.doubted else DECAYING.floor
            if not math.isclose(before.mean(), after.mean(), rel_tol=room):
                parts = theirs.kinds.values() if name in (TOTAL, PROFIT) else [before]
                samples = samples + (before - after)
                moved += sum(abs(float(each.mean())) for each in parts)
        samples = np.resize(samples, count if theirs.is_random else 1)
        return Saving(samples, rounding * moved + theirs.error + ours.error, moved)

    def loss(self, policy: Point, count: int = REPLICATIONS) -> Estimate:
        """What the advice loses beside the policy; 0 if it gains, or if rounding may explain it."""
        saving = self.saving(policy, count)
        loss = estimate(saving.samples, self.settings.confidence, random=self.is_random)
        return loss if loss.mean > saving.rounding else Estimate(0.0, 0.0)

    def beats(self, policy: Point, other: Point) -> bool:
        """Whether the policy is clearly better than another, which need not be the advice."""
        return replace(self, advised=other).loss(policy).low > 0

    def is_allowed(self, policy: Point) -> bool:
        """A built-in model rules out what it warns of; a user's file, what its constraints do."""
        subject = self.guide.subject
        if not subject.allows(self.point | policy):
            return False
        case = subject.case.at(self.point | policy)
        return case.system.is_own or not (
            case.model.check and case.model.check(case.parameters, case.policy)
        )

    def trial(self, policy: Point, seed: int, count: int) -> Floats | None:
        """Its cost above the advice in each replication, unless it is impossible."""
        try:
            return -self.saving(policy, count, seed).samples if self.is_allowed(policy) else None
        except REFUSALS:
            return None

    def excess(self, policy: Point) -> float:
        """For choosing. It has a seed of its own, so that a lucky choice is not measured so."""
        costs = self.trial(policy, abs(self.settings.seed) + 1, _TO_CHOOSE)
        return math.inf if costs is None else float(costs.mean())

    def best_of(self, policies: Iterable[Point]) -> Point:
        """The best that is not the advice, if any is possible. A tie goes to the first."""
        others = [each for each in policies if each != self.advised and self.is_allowed(each)]
        others = list({repr(each): each for each in others}.values())
        for policy in sorted(others, key=self.excess) if others[1:] else others:
            with suppress(*REFUSALS):
                self.run(policy)
                return policy
        return self.advised

    def on_jumps(self, policy: Point) -> list[Point]:
        """The policy with one decision moved to where the cost jumps, even beyond its range.

        Each comes again with the other decisions chosen anew by the formula.
        """
        guide, spans = self.guide, self.guide.reaches(self.advised)

        def scenarios(other: Point) -> list[Scenario]:
            return [e.scenario for e in guide.subject.experiments(self.point | other) if e.terms]

        most = _MOST_JUMPS_IF_RANDOM if self.is_random else _MOST_JUMPS
        moved = points_on_jumps(scenarios, policy, spans)
        moved = sorted(moved, key=lambda each: not guide.admits(self.advised, each))[:most]
        for each in moved[:_MOST_RETUNED]:
            held = {key.partition(".")[0] for key in spans if each[key] != policy[key]}
            rest = {key: span for key, span in spans.items() if key.partition(".")[0] not in held}
            if rest:
                with suppress(*REFUSALS):
                    found = guide.solver(self.point | each, rest).best(_RETUNING)
                    moved.append(each | (found or {}))
        return moved

    def changeable(self, policy: Point) -> float:
        """The cost that the decisions can change. An exact formula has it without noise."""
        terms = self.guide.costs(self.point | policy)
        if self.guide.is_trusted and terms and not terms.keys() & {TOTAL, PROFIT}:
            return self.guide.changeable(self.point, policy)
        own = self.run(policy)

        def costs_at(other: Point) -> dict[Any, float]:
            try:
                kinds = self.run(other).kinds
            except REFUSALS:
                return {}
            # A change that noise may explain is none.
            alike = {
                name: each
                for name, each in own.kinds.items()
                if own.is_random and name in kinds and _may_be_zero(kinds[name] - each)
            }
            return {name: float(each.mean()) for name, each in (kinds | alike).items()}

        return changeable(costs_at, policy)


def _may_be_zero(samples: Floats) -> bool:
    found = estimate(samples, 0.999)
    return found.low <= 0 <= found.high


def share_of(loss: float, whole: float) -> float:
    """Any loss is an infinite share of nothing."""
    if not loss:
        return 0.0
    return loss / abs(whole) if whole else math.inf


def in_percent(share: float) -> str:
    """To two decimals, or to three digits if that is more."""
    if share < 1e-6:
        return "less than 0.0001%"
    if math.isinf(share):
        return "an infinite share"
    if share >= 0.01:
        return f"{share:,.2%}"
    return np.format_float_positional(100 * share, 3, fractional=False, trim="-") + "%"
