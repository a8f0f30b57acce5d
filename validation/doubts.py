"""What a simulation warns of, and which of that keeps it from giving a verdict."""

from collections.abc import Iterator, Sequence
from statistics import NormalDist

from sim import Scenario
from sim.scenario.distributions import Normal
from validation.verdicts import Comparison, Verdict

# A cost in the tail of a long lead time can move by so many times the share of draws that are cut.
_LEVERAGE = 50


def cut_draws(scenario: Scenario, compared: Sequence[Comparison]) -> Iterator[str]:
    """A warning for each normal amount that is cut at zero often enough to explain a gap."""
    gaps = [abs(each.gap) for each in compared if each.verdict is Verdict.DIFFERS]
    for key, part in scenario.parts():
        if gaps and isinstance(part, Normal) and part.sd:
            share = NormalDist(part.mean, part.sd).cdf(0.0)
            if _LEVERAGE * share > min(gaps):
                yield (
                    f"{key}: {100 * share:.2g}% of its draws are cut at zero, so the system is not "
                    "the one that a formula for a normal amount assumes, and that may explain the "
                    "difference; try it with an sd below a quarter of the mean"
                )
