"""Limits on the size of a job, so that a slip is refused at once and does not run for ever."""

import math
import os
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from sim.errors import ScenarioError

Answer = TypeVar("Answer")

TOO_EXTREME = (
    "the numbers are too large or too small to work with; "
    "look for a slipped decimal point, or change the units"
)

_PREFIX = "LOTSIM_MAX_"
_environment: ContextVar[Mapping[str, str]] = ContextVar("limits", default=os.environ)


@dataclass(frozen=True)
class Limit:
    """The most `things` allowed, unless the environment variable says otherwise."""

    variable: str
    default: int
    things: str

    @property
    def most(self) -> float:
        """The limit now in force. A variable that holds no number of 1 or more is refused."""
        text = _environment.get().get(self.variable, "").strip()
        try:
            most = float(text or self.default)
        except ValueError:
            most = math.nan
        if not most >= 1:
            raise ScenarioError(
                f"{self.variable}: '{text}' is not a limit; use a number such as 1e9, or inf"
            )
        return most

    def check(self, count: float, key: str, fix: str) -> None:
        """Raise `ScenarioError`, naming `key` and the `fix`, if `count` is over the limit."""
        if count > self.most:
            raise ScenarioError(
                f"{key}: {_shown(count)} {self.things} are over {self.refusal(fix)}"
            )

    def refusal(self, fix: str) -> str:
        """The end of a refusal: the limit, and the two ways round it."""
        return (
            f"the limit of {_shown(self.most)}; {fix}, "
            f"or raise the environment variable {self.variable}"
        )


FILE_BYTES = Limit("LOTSIM_MAX_FILE_BYTES", 1_000_000_000, "bytes")
CELLS = Limit("LOTSIM_MAX_CELLS", 100_000_000, "cells")
STOCKS = Limit("LOTSIM_MAX_STOCKS", 100_000, "stocks")
EVENTS = Limit("LOTSIM_MAX_EVENTS", 10_000_000_000, "expected events")
PENDING = Limit("LOTSIM_MAX_PENDING", 2_000_000, "lots under way at once")
REPLICATIONS = Limit("LOTSIM_MAX_REPLICATIONS", 1_000_000, "replications")
RESULTS = Limit("LOTSIM_MAX_RESULTS", 5_000_000, "results (replications times stocks)")
TRACE = Limit("LOTSIM_MAX_TRACE", 5_000_000, "traced events")
POINTS = Limit("LOTSIM_MAX_POINTS", 100_000, "points")
WORKERS = Limit("LOTSIM_MAX_WORKERS", 512, "workers")


def _shown(count: float) -> str:
    if count > 1e300:
        return "countless"
    return f"{count:,.0f}" if count < 1e13 else f"{count:.1e}"


def with_current_limits(work: Callable[..., Answer]) -> Callable[..., Answer]:
    """`work` under this process's limits, wherever it runs: a worker has its own environment."""
    settings = {key: text for key, text in _environment.get().items() if key.startswith(_PREFIX)}
    return partial(_under, settings, work)


def _under(settings: Mapping[str, str], work: Callable[..., Answer], *arguments: Any) -> Answer:
    token = _environment.set(settings)
    try:
        return work(*arguments)
    finally:
        _environment.reset(token)
