"""Where a term is wrong and in what way. Neither is stated until it has predicted fresh points."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from numbers import Real
from typing import TypeVar

import numpy as np

from analytic import Claim
from validation.audit import patterns
from validation.audit.findings import Finding, columns_of
from validation.audit.patterns import Pattern
from validation.audit.points import is_corner, sample
from validation.audit.regions import Columns, Mask, Rule, exact_region, safe_region
from validation.audit.subject import Observation, Subject
from validation.ranges import Point
from validation.verdicts import DECAYING, Comparison, Verdict

_ROUNDS, _POOL, _FEWEST = 5, 1024, 3
# The share of the pool that counts as near a rule's boundary.
_NEAR = 0.2
# The largest gap that rounding alone leaves in a right term.
_NOISE = 1e-10

Guess = TypeVar("Guess", Rule, Pattern)


class Explainer:
    """Guesses from the points seen so far, and tests each guess on about `effort` more a side.

    A guess that fails is made again from all the points, and tested on yet others.
    """

    def __init__(
        self,
        subject: Subject,
        observations: Sequence[Observation],
        observe: Callable[[list[Point]], list[Observation]],
        effort: int,
        seed: int,
    ) -> None:
        self._subject, self._observe, self._effort, self._seed = subject, observe, effort, seed
        self._seen = list(observations)
        self._used = {repr(each.point) for each in observations}
        self._allowed: dict[str, bool] = {}

    def explain(self, found: Sequence[Finding]) -> list[Finding]:
        """The findings, each with the region and the pattern that fresh points bore out."""
        by_name = {each.name: each for each in found}
        regions = [each.name for each in found if each.differs]
        shapes = [
            each.name for each in found if each.verdict is Verdict.DIFFERS and not each.missing
        ]
        rules: dict[str, Rule] = {}
        laws: dict[str, Pattern] = {}
        for _ in range(_ROUNDS):
            guessed_rules = _found({name: self._guess_rule(by_name[name]) for name in regions})
            guessed_laws = _found({name: _pattern(name, self._seen) for name in shapes})
            wanted = [
                p for rule in dict.fromkeys(guessed_rules.values()) for p in self._around(rule)
            ]
            for name in (name for name in guessed_laws if name not in guessed_rules):
                wanted += self._likely_wrong(name, rules.get(name))
            fresh = self._look_at(wanted)
            # With no point left to try, a guess is a fact about all the points there are.
            complete = not fresh and len(self._pool) < _POOL
            for name, rule in guessed_rules.items():
                if complete or self._predicts(rule, by_name[name], fresh):
                    rules[name] = rule
            for name, law in guessed_laws.items():
                again = _pattern(name, self._seen)
                enough = complete or sum(each.differs_in(name) for each in fresh) >= _FEWEST
                if enough and again and again.shape == law.shape:
                    laws[name] = again
            regions = [name for name in guessed_rules if name not in rules]
            shapes = [name for name in guessed_laws if name not in laws]
            if not fresh:
                break
        return [_with(each, rules.get(each.name), laws.get(each.name)) for each in found]

    @cached_property
    def _pool(self) -> list[Point]:
        """Corners come last, as they are the least typical."""
        return sample(self._subject.ranges, lambda _: True, _POOL, abs(self._seed) + 1)[::-1]

    def _fresh(self, places: Sequence[int], count: int) -> list[Point]:
        def possible() -> Iterator[Point]:
            for point in (self._pool[place] for place in places):
                key = repr(point)
                if key not in self._used:
                    if key not in self._allowed:
                        self._allowed[key] = self._subject.allows(point)
                    if self._allowed[key]:
                        yield point

        return list(itertools.islice(possible(), count))

    def _look_at(self, points: list[Point]) -> list[Observation]:
        unique = {repr(point): point for point in points}
        self._used |= unique.keys()
        fresh = self._observe(list(unique.values())) if unique else []
        self._seen += fresh
        return fresh

    def _around(self, rule: Rule) -> list[Point]:
        """On each side, some near the boundary and some anywhere."""
        columns = _columns(rule, self._pool)
        inside, near = rule.holds(columns), rule.distances(columns) < _NEAR
        groups = (side & nearness for side in (inside, ~inside) for nearness in (near, ~near))
        return [
            p
            for each in groups
            for p in self._fresh(np.flatnonzero(each).tolist(), self._effort // 2)
        ]

    def _likely_wrong(self, name: str, rule: Rule | None) -> list[Point]:
        if rule:
            return self._fresh(
                np.flatnonzero(rule.holds(_columns(rule, self._pool))).tolist(),
                self._effort // 2 + 1,
            )
        share = sum(each.differs_in(name) for each in self._seen) / len(self._seen)
        return self._fresh(
            range(len(self._pool)), round((self._effort // 2 + 1) / max(share, 0.125))
        )

    def _guess_rule(self, finding: Finding) -> Rule | None:
        telling, wrong = _telling(finding.name, self._seen)
        if _is_mapped(finding):
            return safe_region(columns_of(telling), ~wrong)
        return exact_region(columns_of(telling), wrong, self._corners(telling))

    def _predicts(self, rule: Rule, finding: Finding, fresh: Sequence[Observation]) -> bool:
        telling, wrong = _telling(finding.name, fresh)
        inside = rule.holds(_columns(rule, [each.point for each in telling]))
        if _is_mapped(finding):
            return bool(inside.sum() >= _FEWEST and not (inside & wrong).any())
        missed = (inside != wrong) & (wrong | ~self._corners(telling))
        # If it is right only at corners, as where two decisions are equal, it has no right region.
        has_outside = (~inside & ~self._corners(telling)).any()
        return bool(wrong.sum() >= _FEWEST and has_outside and not missed.any())

    def _corners(self, observations: Sequence[Observation]) -> Mask:
        return np.array(
            [is_corner(self._subject.ranges, each.point) for each in observations], bool
        )


def _found(guesses: Mapping[str, Guess | None]) -> dict[str, Guess]:
    return {name: guess for name, guess in guesses.items() if guess}


def _is_mapped(finding: Finding) -> bool:
    """Of an approximation, the region to name is where it holds."""
    return finding.claim is Claim.APPROXIMATION and not finding.missing


def _with(finding: Finding, rule: Rule | None, law: Pattern | None) -> Finding:
    keys = dict.fromkeys([*(rule.keys if rule else ()), *(law.keys if law else ())])
    region, pattern = str(rule) if rule else None, law.text if law else None
    return replace(finding, region=region, pattern=pattern, keys=tuple(keys))


def _columns(rule: Rule, points: Sequence[Point]) -> Columns:
    return {
        key: np.array([p[key] if isinstance(p[key], Real) else np.nan for p in points], float)
        for key in rule.keys
    }


def _telling(name: str, observations: Sequence[Observation]) -> tuple[list[Observation], Mask]:
    """The points that say something of a term, and at which of them it is wrong."""
    telling = [
        o for o in observations if name in o.comparisons and _is_telling(o.comparisons[name])
    ]
    return telling, np.array([each.differs_in(name) for each in telling], dtype=bool)


def _pattern(name: str, observations: Sequence[Observation]) -> Pattern | None:
    return patterns.describe(_evidence(name, [o for o in observations if o.differs_in(name)]))


def _is_telling(comparison: Comparison) -> bool:
    if comparison.verdict is Verdict.AGREES:
        # Where both sides are 0, agreement says nothing of the formula. Nor does it where an error
        # has only faded below the tolerance, which would pass for the edge of a region.
        is_exact = comparison.claim is Claim.EXACT and comparison.tolerance <= DECAYING.relative
        has_faded = is_exact and abs(comparison.gap) > _NOISE
        return bool(comparison.analytic or comparison.simulated) and not has_faded
    return comparison.verdict is Verdict.DIFFERS


def _evidence(name: str, wrong: Sequence[Observation]) -> patterns.Evidence:
    compared = [each.comparisons[name] for each in wrong]
    splits = [each.agreement.parts.get(name, {}) for each in wrong if each.agreement]
    simulated = np.array([each.simulated for each in compared])
    claimed = np.array([each.analytic for each in compared])
    size = np.abs(np.where(simulated, simulated, claimed))
    return patterns.Evidence(
        claimed=claimed,
        simulated=simulated,
        noise=np.array([each.half_width for each in compared]) + 1e-8 * size,
        columns=columns_of(wrong),
        parts={part: np.array([each.get(part, 0.0) for each in splits]) for part in splits[0]},
    )
