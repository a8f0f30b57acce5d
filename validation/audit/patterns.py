"""The shape of an error: what the formula is off by, as a simple function of the parameters."""

import itertools
import math
from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from sim.scenario.distributions import Floats
from validation.audit.regions import Columns

# Beside a parameter, a constant that cannot be told from 1 this closely is taken for 1.
_ROUGHLY = 0.15


class Evidence(NamedTuple):
    """A term at the points where it is wrong. The true value is within `noise` of `simulated`."""

    claimed: Floats
    simulated: Floats
    noise: Floats
    columns: Columns
    parts: Mapping[str, Floats]


class Pattern(NamedTuple):
    """`wording` has a place, {}, for the `law` if there is one."""

    wording: str
    law: "PowerLaw | None" = None

    @property
    def text(self) -> str:
        """The wording with its law filled in."""
        return self.wording.replace("{}", str(self.law))

    @property
    def keys(self) -> tuple[str, ...]:
        """The parameters that its law involves."""
        return self.law.keys if self.law else ()

    @property
    def shape(self) -> tuple[str, Mapping[str, float]]:
        """All but its constant, which more points only make more exact."""
        return self.wording, self.law.powers if self.law else {}


class PowerLaw(NamedTuple):
    """A constant, known to within the share `doubt`, times powers of some factors."""

    constant: float
    doubt: float
    powers: Mapping[str, float]

    @property
    def keys(self) -> tuple[str, ...]:
        """The parameter in each factor, so n for (n - 1)."""
        return tuple(name.strip("()").split(" ")[0] for name in self.powers)

    def __str__(self) -> str:
        def raised(sign: int) -> list[str]:
            chosen = ((name, sign * power) for name, power in self.powers.items())
            return [name + ("" if p == 1 else f"^{p:g}") for name, p in chosen if p > 0]

        constant = _neat(self.constant, self.doubt)
        if self.powers and abs(abs(self.constant) - 1) <= self.doubt < _ROUGHLY:
            constant = f"{math.copysign(1, self.constant):g}"
        above = raised(1) if constant == "1" and raised(1) else [constant, *raised(1)]
        return " / ".join([" × ".join(above), *raised(-1)])


def _neat(number: float, doubt: float) -> str:
    """A simple fraction, if the data allow one."""
    for largest in (4, 12):
        simple = Fraction(number).limit_denominator(largest)
        if simple and abs(simple - number) <= doubt * abs(number) and doubt < 0.4 / largest**2:
            return str(simple)
    return f"{number:.{min(max(1 - math.floor(math.log10(doubt)), 2), 6)}g}"


def _factors(columns: Columns) -> dict[str, Floats]:
    """The logarithm of each parameter and, for a whole one, of its neighbours."""
    factors = dict(columns)
    for key, values in columns.items():
        if (values % 1 == 0).all() and values.max() <= 100:
            factors |= {f"({key} - 1)": values - 1, f"({key} + 1)": values + 1}
    return {key: np.log(each) for key, each in factors.items() if each.min() > 0 and np.ptp(each)}


def power_law(values: Floats, doubts: Floats, columns: Columns, most: int) -> PowerLaw | None:
    """The simplest law that meets every value to within its relative doubt.

    Powers are multiples of a half, so that a law cannot bend itself to fit noise.
    """
    if not ((values > 0).all() or (values < 0).all()) or not np.isfinite(values).all():
        return None
    if not (np.isfinite(doubts) & (doubts > 0)).all():
        return None
    doubts = np.maximum(doubts, 1e-14)  # Beside a vast error, the noise is less than rounding.
    logs, factors = np.log(np.abs(values)), _factors(columns)
    for size in range(min(most, len(values) - 3) + 1):
        fits: list[tuple[float, int, PowerLaw]] = []
        for names in itertools.combinations(factors, size):
            design = np.column_stack([np.ones(len(logs)), *(factors[name] for name in names)])
            fitted = np.linalg.lstsq(design / doubts[:, None], logs / doubts, rcond=None)[0]
            powers = np.round(2 * fitted[1:]) / 2
            rest = logs - design[:, 1:] @ powers
            low, high = (rest - doubts).max(), (rest + doubts).min()
            # A whole parameter with few values can be fitted by almost any of its neighbours.
            distinct = len(np.unique(design, axis=0))
            if low <= high and powers.all() and distinct > (size + 1 if size > 1 else size):
                constant = math.copysign(math.exp((low + high) / 2), values[0])
                law = PowerLaw(
                    constant, max(high - low, 1e-9), dict(zip(names, powers, strict=True))
                )
                fits.append((float(np.std(rest)), len(fits), law))
        if fits:
            return min(fits)[2]
    return None


def describe(evidence: Evidence) -> Pattern | None:
    """The simplest pattern that fits every point within its noise, if any does."""
    claimed, simulated, noise, columns, parts = evidence
    if not claimed.any():
        return Pattern("it is 0 where the simulation has cash")
    if not simulated.any():
        return Pattern("the simulation has no such cash")
    with np.errstate(all="ignore"):
        ratio, gap = claimed / simulated, claimed - simulated
        ratio_doubt, gap_doubt = noise / np.abs(simulated), noise / np.abs(gap)
        constant = power_law(ratio, ratio_doubt, {}, 0)
        if constant and str(constant) == "-1":
            return Pattern("it has the wrong sign")
        if constant:
            return Pattern("it is off by a constant factor: formula = simulation × {}", constant)
        # A part that is the whole term would only explain the term by itself.
        smaller = {
            name: cash for name, cash in parts.items() if not _is_all(cash, simulated, noise)
        }
        part = _wrong_part(gap, gap_doubt, smaller)
        if part:
            return part
        law = power_law(ratio, ratio_doubt, columns, 2)
        if law:
            return Pattern("it is off by a factor: formula = simulation × {}", law)
        # The last two are harder to see through noise, and easier to see in it by mistake.
        if np.median(gap_doubt) > 1e-3:
            return None
        exponent, most = np.log(ratio), 3 if len(columns) <= 12 else 2
        law = power_law(exponent, ratio_doubt / np.abs(exponent), columns, most)
        if law:
            return Pattern(
                "it is off as cash discounted from another moment is: "
                "formula = simulation × exp({})",
                law,
            )
        law = power_law(gap, gap_doubt, columns, most)
        if law:
            return Pattern("it is off by an amount: formula = simulation + {}", law)
    return None


def _is_all(cash: Floats, simulated: Floats, noise: Floats) -> bool:
    return bool((np.abs(np.abs(cash) - np.abs(simulated)) <= noise).all())


def _wrong_part(gap: Floats, doubts: Floats, parts: Mapping[str, Floats]) -> Pattern | None:
    """In a total, the gap may be a fixed share of one kind of cash."""
    for name, cash in parts.items():
        law = power_law(gap / cash, doubts + 1e-9, {}, 0)
        if law:
            if abs(abs(law.constant) - 1) <= law.doubt:
                return Pattern(
                    f"the gap is the simulated {name}, which is left out or counted twice"
                )
            return Pattern(f"the gap is {{}} × the simulated {name}", law)
    return None
