"""What an error costs, in words."""

from collections.abc import Callable, Iterator
from dataclasses import asdict
from functools import cached_property
from typing import Any

from lotsim.outputs.tables import interval, number
from validation.audit.regret import Loss, Regret, is_sound
from validation.audit.report import Report
from validation.audit.sentences import unusual
from validation.ranges import Point, rounded

_MOST_LISTED = 12


class CostOfError:
    """An audit's regret. It may take a search, so `find` is called when it is first needed."""

    def __init__(self, report: Report, usual: Point, find: Callable[[], Regret | None]) -> None:
        self._report, self._usual, self._find = report, usual, find

    @property
    def _loses_nothing(self) -> bool:
        contests = self._report.optimum.contests
        return is_sound(self._report) and not any(e.beaten or e.failure for e in contests)

    @cached_property
    def _regret(self) -> Regret | None:
        return None if self._loses_nothing else self._find()

    @property
    def share(self) -> float | None:
        """What is lost at the example; 0 if the audit found no fault."""
        if self._loses_nothing:
            return 0.0
        example = self._regret and self._regret.example
        return example.share if example else None

    def to_dict(self) -> dict[str, Any]:
        """Its part of an audit's JSON."""
        return {"regret": self.share, "cost_of_error": self._regret and asdict(self._regret)}

    def paragraphs(self) -> list[str]:
        """In full, for the terminal and the body of a report."""
        return list(_in_words(self._regret, self._usual)) if self._regret else []

    def in_short(self) -> list[str]:
        """For the summary of a report."""
        regret = self._regret
        if not regret:
            return []
        losses = ((regret.example, "at the example"), (regret.worst, "at the worst instance tried"))
        told = [f"{share_lost(loss)} {where}" for loss, where in losses if loss]
        return [f"Following {advice_of(regret)} loses {', and '.join(told)}."]


def share_lost(loss: Loss) -> str:
    """As a percentage, to three digits."""
    return f"{100 * loss.share:.3g}%" if loss.share >= 1e-6 else "less than 0.0001%"


def advice_of(regret: Regret) -> str:
    """Whose optimum was followed, in words for a sentence."""
    return "the stated optimum" if regret.is_claimed else "the formula's optimum"


def _in_words(regret: Regret, usual: Point) -> Iterator[str]:
    """A paragraph on the loss at the example, and one on the worst if that is elsewhere."""
    if regret.example:
        yield f"At the example, {_told(regret.example, regret)}"
    else:
        yield "At the example, the formula gives no policy that can be simulated."
    worst = regret.worst
    if worst and worst is not regret.example:
        changed = unusual(worst.parameters, usual)
        where = f", which has {rounded(changed)}" if 0 < len(changed) <= _MOST_LISTED else ""
        yield f"At the worst of {regret.instances} instances tried{where}, {_told(worst, regret)}"
    elif regret.instances > 1:
        yield f"That is the worst of {regret.instances} instances tried."


def _told(loss: Loss, regret: Regret) -> str:
    advice = f"{advice_of(regret)} is {rounded(loss.by_formula)}"
    if not loss.loss.mean:
        return f"{advice}. No better policy was found by simulation, so following it loses nothing."
    followed = "the stated optimum" if regret.is_claimed else "the formula"
    amount = interval(loss.loss.mean, loss.loss.half_width, 4)
    doubt = " That is within the simulation's margin of error." if loss.loss.low <= 0 else ""
    return (
        f"{advice}, with a simulated value of {number(loss.by_formula_value)}. The optimum by "
        f"simulation is {rounded(loss.by_simulation)}, with "
        f"{number(loss.by_simulation_value)}. Following {followed} loses {amount}, or "
        f"{share_lost(loss)}.{doubt}"
    )
