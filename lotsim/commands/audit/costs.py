"""What an error costs, in words."""

import math
from collections.abc import Callable, Iterator
from dataclasses import asdict
from functools import cached_property
from typing import Any

from lotsim.outputs.tables import interval, number
from validation.audit.regret import Loss, Regret, is_sound
from validation.audit.report import Report
from validation.audit.rivals import CHANGEABLE, in_percent
from validation.audit.sentences import unusual
from validation.ranges import Point, rounded

_MOST_LISTED = 12


class CostOfError:
    """An audit's regret. It may take a search, so `find` is called when it is first needed."""

    def __init__(self, report: Report, usual: Point, find: Callable[[], Regret | None]) -> None:
        self._report, self._usual, self._find = report, usual, find

    @property
    def _loses_nothing(self) -> bool:
        return is_sound(self._report) and not self._report.optimum.may_lose

    @cached_property
    def _regret(self) -> Regret | None:
        return None if self._loses_nothing else self._find()

    @property
    def share(self) -> float | None:
        """What is lost at the example; 0 if the audit found no fault."""
        return self._at_the_example(lambda loss: loss.share)

    @property
    def changeable_share(self) -> float | None:
        """The same, as a share of the cost that the decisions can change."""
        return self._at_the_example(lambda loss: loss.changeable_share)

    def _at_the_example(self, share: Callable[[Loss], float]) -> float | None:
        if self._loses_nothing:
            return 0.0
        example = self._regret and self._regret.example
        return share(example) if example else None

    def to_dict(self) -> dict[str, Any]:
        """Its part of an audit's JSON."""
        regret = self._regret
        return {
            "regret": self.share,
            "regret_of_changeable": self.changeable_share,
            "cost_of_error": asdict(regret) if regret and regret.worst else None,
        }

    def paragraphs(self) -> list[str]:
        """In full, for the terminal and the body of a report."""
        return list(_in_words(self._regret, self._usual)) if self._regret else []

    def in_short(self) -> list[str]:
        """For the summary of a report."""
        regret = self._regret
        if not (regret and regret.worst):
            return []
        if not regret.worst.loss.mean:
            return [f"No better policy than {_advice(regret)} was found in the decisions' ranges."]
        losses = ((regret.example, "at the example"), (regret.worst, "at the worst instance tried"))
        told = [f"{_briefly(loss)} {where}" for loss, where in losses if loss]
        return [f"Following {_advice(regret)} loses {', and '.join(told)}."]


def _advice(regret: Regret) -> str:
    return "the stated optimum" if regret.is_claimed else "the formula's optimum"


def _has_two_shares(loss: Loss) -> bool:
    return not math.isclose(loss.share, loss.changeable_share, rel_tol=0.01)


def _briefly(loss: Loss) -> str:
    if not loss.loss.mean:
        if loss.beyond:
            return "nothing within the decisions' ranges"
        return "nothing" if loss.is_certain else "nothing that a search could find"
    more = f" ({in_percent(loss.changeable_share)} {CHANGEABLE})" if _has_two_shares(loss) else ""
    return in_percent(loss.share) + more


def _in_words(regret: Regret, usual: Point) -> Iterator[str]:
    """A paragraph on the loss at the example, and one on the worst if that is elsewhere."""
    if not regret.instances:
        yield (
            f"What following {_advice(regret)} loses is not known: the system is too slow for a "
            "search by simulation."
        )
    elif regret.example:
        yield f"At the example, {_told(regret.example, regret)}"
    else:
        source = "the stated optimum" if regret.is_claimed else "the formula"
        yield f"At the example, {source} gives no policy that is allowed and can be simulated."
    worst = regret.worst
    if worst and worst is not regret.example:
        changed = unusual(worst.parameters, usual)
        where = f", which has {rounded(changed)}" if 0 < len(changed) <= _MOST_LISTED else ""
        yield f"At the worst of {regret.instances} instances tried{where}, {_told(worst, regret)}"
    elif worst and regret.instances > 1:
        yield f"That is the worst of {regret.instances} instances tried."


def _told(loss: Loss, regret: Regret) -> str:
    told = _within_ranges(loss, regret)
    if not loss.beyond:
        return told
    return (
        f"{told} Outside the decisions' ranges, {rounded(loss.beyond)} is better; widen them to "
        "count it."
    )


def _within_ranges(loss: Loss, regret: Regret) -> str:
    advice = f"{_advice(regret)} is {rounded(loss.by_formula)}"
    if not loss.loss.mean:
        if loss.beyond:
            return f"{advice}. No better policy was found within the ranges."
        if loss.is_certain:
            return f"{advice}. No better policy was found, so following it loses nothing."
        if regret.is_guided:
            return f"{advice}. The simulation is too noisy to tell what following it loses."
        return f"{advice}. A search by simulation found no better policy, but may have missed one."
    followed = "the stated optimum" if regret.is_claimed else "the formula"
    best = "The optimum" if regret.is_guided else "The best policy found"
    amount = interval(loss.loss.mean, loss.loss.half_width, 4)
    more = f" That is {in_percent(loss.changeable_share)} {CHANGEABLE}."
    doubt = "" if loss.is_certain else " The loss is within the simulation's margin of error."
    return (
        f"{advice}, with a simulated value of {number(loss.by_formula_value)}. {best} by "
        f"simulation is {rounded(loss.by_simulation)}, with "
        f"{number(loss.by_simulation_value)}. Following {followed} loses {amount}, or "
        f"{in_percent(loss.share)}.{more if _has_two_shares(loss) else ''}{doubt}"
    )
