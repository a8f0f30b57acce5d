"""The kinds of disorder that a stress test can add."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields
from enum import StrEnum

from analytic import ModelError


class Shape(StrEnum):
    """How demand with a given mean and variance arrives."""

    SMOOTH = "smooth"
    LUMPY = "lumpy"
    INTERMITTENT = "intermittent"


@dataclass(frozen=True)
class Pressure:
    """One level of a stress test. With no `cv` and no `history`, demand keeps its own law.

    The manual's page on stress tests says what each of these does.
    """

    period: float
    cv: float | None = None
    shape: Shape = Shape.SMOOTH
    history: Sequence[float] = ()
    resample: str = "replay"
    autocorrelation: float = 0.0
    correlation: float = 0.0
    season: float = 0.0
    trend: float = 0.0
    forecast_error: float = 0.0
    lead_time_cv: float = 0.0
    yield_loss: float = 0.0
    breakdowns: float = 0.0
    disruptions: float = 0.0
    outage_length: float | None = None

    def __post_init__(self) -> None:
        for key in ("period", "outage_length"):
            value = getattr(self, key)
            if value is not None and not 0 < value < math.inf:
                raise ModelError(f"{key}: {value:g} is no length of time; use a value above 0")
        if self.history and not any(self.history):
            raise ModelError("history: it holds no demand; choose another item or column")
        patterns = [key for key in PATTERNS if getattr(self, key)]
        if self.history and (patterns or self.cv is not None or self.shape is not Shape.SMOOTH):
            raise ModelError("history: it has its own variability and pattern; drop those options")
        if patterns and self.shape is Shape.LUMPY:
            raise ModelError(f"{patterns[0]}: lumpy demand has no periods; use another shape")

    @property
    def changes_demand(self) -> bool:
        """Whether even demand with no chance in it would differ from what was written."""
        return bool(self.history or self.season or self.trend or self.forecast_error)


PATTERNS = ("autocorrelation", "correlation", "season", "trend")
LIMITS = {
    "cv": (0, 20),
    "autocorrelation": (-0.99, 0.99),
    "correlation": (0, 1),
    "season": (0, 1),
    "trend": (-100, 100),
    "forecast_error": (-0.99, 100),
    "lead_time_cv": (0, 20),
    "yield_loss": (0, 0.6),
    "breakdowns": (0, 0.95),
    "disruptions": (0, 0.95),
}
"""The kinds of pressure that a test can raise step by step."""

assert LIMITS.keys() <= {each.name for each in fields(Pressure)}
