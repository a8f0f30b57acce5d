"""The options of a run, which travel together from a command down to the engines."""

from dataclasses import dataclass, field, replace
from typing import Self

from sim.errors import ScenarioError
from sim.replications.parallel import Compute


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    """How many replications to make, on which random numbers, and where. See `simulate`."""

    replications: int | None = None
    precision: float | None = None
    budget: int | None = None
    seed: int = 0
    confidence: float = 0.95
    compute: Compute = field(default_factory=Compute)

    def __post_init__(self) -> None:
        if self.replications is not None and self.replications < 1:
            raise ScenarioError(f"replications: {self.replications} is too few; ask for 1 or more")
        if not 0 < self.confidence < 1:
            raise ScenarioError(
                f"confidence: {self.confidence:g} is out of range; use 0.95 for 95%"
            )

    def alone(self) -> Self:
        """For work inside a task, which must not spread further."""
        return replace(self, compute=self.compute.alone())

    def exactly(self, replications: int | None, seed: int | None = None) -> Self:
        """So many replications whatever their precision, perhaps on another seed."""
        seed = self.seed if seed is None else seed
        return replace(self, replications=replications, precision=None, budget=None, seed=seed)
