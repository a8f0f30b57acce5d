"""One wrong factor in several terms, and what it is."""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sim import ScenarioError
from sim.expressions.tree import ExpressionError, Node
from sim.results import Basis
from sim.scenario.distributions import Floats
from validation.audit.findings import columns_of
from validation.audit.patterns import power_law
from validation.audit.reruns import untraded
from validation.audit.subject import Observation, Subject
from validation.description.cycles import cycles_of
from validation.description.sentences import listed, shown
from validation.formulas.library import is_list
from validation.formulas.trees import symbol
from validation.formulas.values import columns_from, evaluate
from validation.probes import Cash
from validation.ranges import rounded

_FEWEST_POINTS, _CYCLE_POINTS, _MOST_STOCKS, _ROUNDING = 3, 6, 6, 1e-7
_UNITS = {
    4: "quarters in a year",
    7: "days in a week",
    12: "months in a year",
    24: "hours in a day",
    30: "days in a month",
    52: "weeks in a year",
    60: "minutes in an hour",
    360: "days in a bank's year",
    365: "days in a year",
}


class SharedFactor(NamedTuple):
    """The `terms` that it explains in full, and the finding in words."""

    terms: tuple[str, ...]
    text: str


class _Measured(NamedTuple):
    """A number at each point, known to within the share `doubt`. It is NaN where it is unknown."""

    values: Floats
    doubt: Floats

    def fits(self, other: Floats | float, doubt: Floats | float = 0.0) -> bool:
        """Whether it equals the other wherever both are known, and sharply enough to tell."""
        gaps, allowed = np.abs(np.log(self.values / other)), self.doubt + doubt
        known = np.isfinite(self.values * other * allowed)
        sharp = known & (allowed < 0.25)
        return bool(sharp.sum() >= _FEWEST_POINTS and (gaps <= allowed)[known].all())

    def first(self, count: int) -> "_Measured":
        return _Measured(self.values[:count], self.doubt[:count])


def shared_factor(
    subject: Subject, observations: Sequence[Observation], wrong: Sequence[str], seed: int
) -> SharedFactor | None:
    """For two or more wrong terms, or a lone total. A name is given only if it fits every point."""
    seen = [each for each in observations if each.agreement and not each.is_unsettled]
    seen = [each for each in seen if all(name in each.comparisons for name in wrong)]
    terms = {name for each in seen if each.claims for name in each.claims.terms}
    if not (wrong and seen) or len(wrong) < min(len(terms), 2):
        return None
    # The example comes first, to be quoted. The last points are the least like corners.
    seen.reverse()
    seen.sort(key=lambda each: each.point != subject.example)
    with np.errstate(all="ignore"):
        return _Search(subject, seen, wrong, seed).factor()


class _Search:
    def __init__(
        self, subject: Subject, seen: Sequence[Observation], wrong: Sequence[str], seed: int
    ) -> None:
        self._subject, self._seen, self._wrong, self._seed = subject, seen, wrong, seed
        self._ratios = {name: _ratio(name, seen) for name in wrong}
        self._few = [each.point for each in seen[:_CYCLE_POINTS]]
        self._experiments = [subject.experiments(point)[0] for point in self._few]

    def factor(self) -> SharedFactor | None:
        alike = max(map(self._off_as, self._wrong), key=len)
        cycle = max(self._wrong_cycles(), key=lambda each: len(each.terms), default=None)
        if cycle and (len(cycle.terms) >= len(alike) or len(alike) < 2):
            return cycle
        if len(alike) < min(len(self._wrong), 2):
            return None
        ratio = min((self._ratios[name] for name in alike), key=lambda e: np.nanmedian(e.doubt))
        names = itertools.chain(
            _constants(ratio), self._bases(ratio), self._symbols(ratio), self._counts(ratio, alike)
        )
        name = next(names, None)
        if len(alike) == 1:
            return SharedFactor(alike, f"{alike[0]} is off by one factor: {name}") if name else None
        name = name or (
            "check what they share, such as the basis, the moment of valuation or the horizon."
        )
        return SharedFactor(alike, f"One factor at each point explains {', '.join(alike)}: {name}")

    def _off_as(self, name: str) -> tuple[str, ...]:
        return tuple(key for key, each in self._ratios.items() if each.fits(*self._ratios[name]))

    @cached_property
    def _cycles(self) -> dict[str, _Measured]:
        """The simulated cycle of each stock at the first few points, by its name in words."""
        try:
            runs = [cycles_of(each.scenario, self._seed).stocks for each in self._experiments]
        except ScenarioError:
            return {}
        is_random, found = self._experiments[0].scenario.is_random, {}
        for stock in list(runs[0])[:_MOST_STOCKS]:
            cycles = [each.get(stock) for each in runs]
            lengths = np.array([(each and each.cycle_length) or np.nan for each in cycles])
            errors = np.array([e.spread / np.sqrt(e.cycles) if e else np.nan for e in cycles])
            name = f"the simulated cycle of {stock}" if len(runs[0]) > 1 else "the simulated cycle"
            found[name] = _Measured(lengths, 4 * errors / lengths if is_random else 0 * lengths)
        return found

    @cached_property
    def _named(self) -> dict[str, Floats]:
        """A model file's single numbers at the first few points, with its definitions first."""
        formulas, found = self._subject.formulas, {}
        if formulas is None:
            return {}
        for name in (*formulas.definitions, *formulas.symbols):
            with suppress(ExpressionError):  # A function has no value of its own.
                tree = formulas.written_out(symbol(name))
                if tree.names <= {*formulas.symbols} and not is_list(tree, formulas.lists):
                    found[name] = formulas.value_of(tree, columns_from(self._few))
        return found

    def _wrong_cycles(self) -> Iterator[SharedFactor]:
        """A name that the formula takes for the cycle, though the simulated one differs."""
        formulas = self._subject.formulas
        if formulas is None:
            return
        for name, claimed in self._named.items():
            trees = {
                term: formulas.written_out(formulas.terms[term].tree, keep=[name])
                for term in self._wrong
                if term in formulas.terms
            }
            using = {term: tree for term, tree in trees.items() if name in tree.names}
            if len(using) < min(len(self._wrong), 2):
                continue
            for which, cycle in self._cycles.items():
                if cycle.fits(claimed, _ROUNDING):
                    continue
                right = tuple(
                    term for term in using if self._is_put_right(term, using[term], name, cycle)
                )
                if right:
                    told = self._of_cycle(name, which, cycle, list(using), right)
                    yield SharedFactor(right, told)

    def _is_put_right(self, term: str, tree: Node, name: str, cycle: _Measured) -> bool:
        """With the simulated cycle as its divisor, or wherever it has the name."""
        ratio = self._ratios[term].first(len(self._few))
        if ratio.fits(cycle.values / self._named[name], cycle.doubt):
            return True
        claimed = np.array([e.comparisons[term].analytic for e in self._seen[: len(self._few)]])
        try:
            (changed,) = evaluate([tree], {**columns_from(self._few), name: cycle.values})
        except ExpressionError:
            return False
        return ratio.fits(claimed / changed, 2 * cycle.doubt)

    def _of_cycle(
        self, name: str, which: str, cycle: _Measured, using: Sequence[str], right: Sequence[str]
    ) -> str:
        claimed = self._named[name]
        place = int(np.argmax(np.abs(np.log(cycle.values / claimed)) > cycle.doubt + 1e-4))
        where = self._where(place)
        if len(using) == 1:
            opening = f"{using[0]} has a wrong cycle length."
        elif len(using) == len(self._wrong) > 2:
            opening = f"All {len(using)} wrong terms share a wrong cycle length."
        else:
            opening = f"The terms {listed(using)} share a wrong cycle length."
        said = (
            f"{opening} At {where}, the formula has {name} = {shown(claimed[place])}, but {which} "
            f"lasts {shown(cycle.values[place])}."
        )
        rest = [term for term in using if term not in right]
        if rest:
            return (
                f"{said} That alone explains {listed(right)}, and a further error remains in "
                f"{listed(rest)}. The simulated policy may not be the one that the formula means."
            )
        return (
            f"{said} That explains the whole gap. Either {name} is wrong, or the simulated policy "
            "is not the one that the formula means."
        )

    def _where(self, place: int) -> str:
        point = self._few[place]
        return "the example" if point == self._subject.example else rounded(point)

    def _bases(self, ratio: _Measured) -> Iterator[str]:
        """Cash that is stated on another basis than the one that it is compared on."""
        ratio, basis = ratio.first(len(self._few)), self._experiments[0].basis
        scenarios = [each.scenario for each in self._experiments]
        rate = np.array([each.money.discount_rate for each in scenarios])
        net = rate - np.array([each.money.highest_inflation for each in scenarios])
        span = np.array(
            [
                np.nan if isinstance(e.time.horizon, str) else e.end - e.time.warmup
                for e in scenarios
            ]
        )
        is_rate = basis is not Basis.PRESENT_VALUE
        # A factor, its doubt, its name, what the formula then gives, and whether that can be.
        guesses: list[tuple[Floats, Floats | float, str, str, bool]] = [
            (span, 0.0, "the horizon", "a total over the horizon, and not a rate", is_rate),
            (1 / span, 0.0, "1 / the horizon", "a rate, and not a total", not is_rate),
            (rate, 0.0, "the discount rate", "an annuity, and not a present value", not is_rate),
            (1 / rate, 0.0, "1 / the discount rate", "a present value, and not a rate", is_rate),
        ]
        for which, (length, doubt) in self._cycles.items():
            once = "the present value of one cycle, and not of all"
            guesses += [
                (length, doubt, which, "cash per cycle, and not per unit of time", is_rate),
                (1 / length, doubt, f"1 / {which}", "a rate divided by the cycle again", is_rate),
                (-np.expm1(-net * length), doubt, f"(1 - {_discount(which)})", once, not is_rate),
                (np.exp(-net * length), doubt, _discount(which), "cash paid a cycle later", True),
                (
                    np.exp(net * length),
                    doubt,
                    f"1 / {_discount(which)}",
                    "cash paid a cycle sooner",
                    True,
                ),
            ]
        for values, spread, factor, gives, is_possible in guesses:
            if is_possible and ratio.fits(values, spread) and not ratio.fits(1.0, spread):
                yield f"formula = simulation × {factor}. So the formula gives {gives}."

    def _symbols(self, ratio: _Measured) -> Iterator[str]:
        for name, values in self._named.items():
            for sign, factor in (("×", values), ("/", 1 / values)):
                if np.ptp(values) and ratio.first(len(self._few)).fits(factor):
                    yield f"formula = simulation {sign} {name}."
        known = np.isfinite(ratio.values)
        columns = {key: each[known] for key, each in columns_of(self._seen).items()}
        values, doubt = ratio.values[known], ratio.doubt[known]
        law = power_law(values, doubt, columns, 2)
        if law:
            yield f"formula = simulation × {law}."
        if np.median(doubt) < 1e-3:
            law = power_law(np.log(values), doubt / np.abs(np.log(values)), columns, 2)
            if law:
                yield f"formula = simulation × exp({law}), as if cash were valued at another time."

    def _counts(self, ratio: _Measured, alike: Sequence[str]) -> Iterator[str]:
        """A fixed cost for each lot tells how many cycles the formula believes there to be."""
        experiment, cycles = self._experiments[0], list(self._cycles.items())
        fixed = [e for e in alike if experiment.terms.get(e) in (Cash("ordering"), Cash("setup"))]
        if fixed and len(cycles) == 1 and experiment.basis is Basis.AVERAGE:
            ((which, cycle),) = cycles
            implied = cycle.values[0] / ratio.values[0]
            if implied > 0:
                where = self._where(0)
                yield (
                    f"they may share a wrong cycle length. At {where}, the formula's {fixed[0]} "
                    f"is that of a cycle of {shown(implied)}, but {which} lasts "
                    f"{shown(cycle.values[0])}."
                )


def _discount(cycle: str) -> str:
    return f"the discount factor of {cycle}"


def _ratio(name: str, seen: Sequence[Observation]) -> _Measured:
    """The formula over the simulation. It is unknown where both are too small to tell."""
    rows = [each.comparisons[name] for each in seen]
    claimed, simulated, spread = np.array([(e.analytic, e.simulated, e.half_width) for e in rows]).T
    floor = 1e-9 * np.array([untraded(e.claims.terms.items()) if e.claims else 0.0 for e in seen])
    is_seen = np.maximum(np.abs(claimed), np.abs(simulated)) > floor
    # No factor explains a term that is 0 on one side only, so it gets one that fits nothing.
    ratio = np.where((claimed != 0) & (simulated != 0), claimed / simulated, 1e-300)
    doubt = np.where(simulated, 1.5 * spread / np.abs(simulated), 0.0) + _ROUNDING
    return _Measured(np.where(is_seen, ratio, np.nan), doubt)


def _constants(ratio: _Measured) -> Iterator[str]:
    for count, unit in _UNITS.items():
        for sign, factor in (("×", count), ("/", 1 / count)):
            if ratio.fits(factor):
                yield (
                    f"formula = simulation {sign} {count}. There are {count} {unit}, so check that "
                    "both use one unit of time."
                )
    if ratio.fits(-1.0):
        yield "the sign. The simulation counts a cost as positive."
    middle = float(np.nanmedian(ratio.values))
    if abs(middle) > 1e-200:
        simple = Fraction(middle).limit_denominator(12)
        for factor, text in ((float(simple), str(simple)), (middle, shown(middle))):
            if ratio.fits(factor):
                yield f"formula = simulation × {text}."
