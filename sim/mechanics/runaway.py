"""Stopping a run that would never end: it loops, piles up orders, or creeps."""

from collections.abc import Callable

from sim.errors import ScenarioError
from sim.limits import EVENTS, PENDING


def loop_limit(stocks: int) -> int:
    """More events than this at one instant mean that the run is going round in a loop."""
    return 100_000 + 200 * stocks


def loop_message(culprit: str, now: float) -> str:
    """What both engines say when an instant passes the `loop_limit`."""
    return (
        f"{culprit}: events repeat without end at time {now:g}; look for an order, a period or "
        "a wait so small that time does not move"
    )


def pile_up(culprit: str, now: float) -> ScenarioError:
    """The error for a run with more lots under way than the limit allows."""
    fix = "look for tiny orders, or for a wait that outlasts the run"
    return ScenarioError(
        f"{culprit}: by time {now:g} the {PENDING.things} are over {PENDING.refusal(fix)}"
    )


class Pace:
    """Stops a run that creeps on in steps too small to reach its end, which no forecast saw."""

    # An engine takes several steps over what the forecast counts as one event.
    _STEPS_AN_EVENT = 10

    def __init__(self, stocks: int) -> None:
        self._most = self._STEPS_AN_EVENT * EVENTS.most
        # Longer than a loop at one instant, which has a message of its own.
        self._stretch = min(5 * loop_limit(stocks), self._most)
        self._steps, self._time = 0, 0.0

    def check(self, steps: int, now: float, end: float, culprit: Callable[[], str]) -> None:
        """`steps` have been taken since the start. A whole stretch of them is judged at once."""
        taken, gained = steps - self._steps, now - self._time
        if taken < self._stretch:
            return
        self._steps, self._time = steps, now
        if taken * (end - now) > self._most * gained:
            fix = "look for a tiny order, period or wait"
            raise ScenarioError(
                f"{culprit()}: the run hardly advances at time {now:g}, gaining {gained:.2g} in "
                f"{taken:,} steps, so its events would be over {EVENTS.refusal(fix)}"
            )
