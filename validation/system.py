"""A model joined to the scenarios that test it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Generic, NamedTuple, Self

from analytic.model import Evaluation, Model, ParametersT, PolicyT, Table
from sim import Scenario
from sim.results import Basis
from validation.formulas.written import Formulas
from validation.probes import Cash, Probe
from validation.ranges import Range, flattened

DEFAULT_FORM, SEARCH, CLAIMED = "default", "search", "claimed"
"""In a user's own model: the first form, and the solvers of lotsim and of the file."""


@dataclass(frozen=True)
class Experiment:
    """A scenario, and where in its results each of a formula's numbers is found.

    Cash that no entry of `terms` or `figures` covers is reported as a term that the formula
    lacks. `zeros` are things that the formula assumes away, each measured as a share. A random
    scenario is replicated until the verdict is clear or `most_replications` is reached, unless
    the settings allow time for more.
    """

    scenario: Scenario
    basis: Basis
    terms: Mapping[str, Cash]
    figures: Mapping[str, Cash | Probe] = field(default_factory=dict)
    zeros: Mapping[str, Probe] = field(default_factory=dict)
    most_replications: int = 400


@dataclass(frozen=True)
class Operation:
    """A policy as rules that react to demand, for a stress test.

    `buffers` are the stocks that share a safety stock, and `upstream` those that share a second.
    `tunable` are the decisions to re-tune, by default all.

    `served_by` names the stock whose service counts, where customers' orders
    are only passed on to it. `formula_at` values the policy for demand of another variability,
    given as the coefficient of variation over one unit of time.
    """

    experiment: Experiment
    buffers: tuple[str, ...] = ()
    upstream: tuple[str, ...] = ()
    tunable: tuple[str, ...] = ()
    served_by: str | None = None
    formula_at: Callable[[float], float] | None = None

    def on(self, scenario: Scenario) -> Self:
        return replace(self, experiment=replace(self.experiment, scenario=scenario))


@dataclass(frozen=True)
class System(Generic[ParametersT, PolicyT]):
    """The three functions take the parameters, the policy and the name of the form.

    `scenario` is what `run` simulates; by default, that of the first experiment. A system whose
    first experiment follows a timetable needs an `operation`, for stress tests.

    The rest comes from a user's file: the `ranges` of its parameters and decisions, each form's
    `formulas` if they are expressions, and a paper's `printed` figures. `edges` says which limits
    a policy lies on, and `solver` gives the `Solver` for some parameters and a form. With
    `is_own`, the scenario may be at fault as well as the formula.
    """

    model: Model[ParametersT, PolicyT]
    experiments: Callable[[ParametersT, PolicyT, str], Sequence[Experiment]]
    scenario: Callable[[ParametersT, PolicyT, str], Scenario] | None = None
    operation: Callable[[ParametersT, PolicyT, str], Operation] | None = None
    is_own: bool = False
    ranges: Mapping[str, Range] = field(default_factory=dict)
    formulas: Mapping[str, Formulas] = field(default_factory=dict)
    printed: Mapping[str, str] = field(default_factory=dict)
    edges: Callable[[ParametersT, PolicyT], list["Edge"]] | None = None
    solver: Callable[[dict[str, Any], str], Any] | None = None
    theme: str = ""

    def range_of(self, key: str) -> Range | None:
        """That of a parameter or a decision, or of an entry of one."""
        return self.ranges.get(key) or self.ranges.get(key.partition(".")[0])


class Edge(NamedTuple):
    """A limit that a policy lies on. It `binds` if a better policy may lie beyond it."""

    text: str
    binds: bool


@dataclass(frozen=True)
class Case:
    """One instance of a model under one form, with a policy unless the optimum is meant."""

    system: System[Any, Any]
    parameters: Table
    form: str
    policy: Table | None = None
    method: str | None = None

    @property
    def model(self) -> Model[Any, Any]:
        return self.system.model

    @property
    def title(self) -> str:
        """The model, and its form unless that is the only one of a user's file."""
        is_plain = self.system.is_own and len(self.model.forms) == 1
        return self.model.name if is_plain else f"{self.model.name} ({self.form})"

    @property
    def formulas(self) -> Formulas | None:
        return self.system.formulas.get(self.form)

    @property
    def readings(self) -> dict[str, str]:
        """How each formula in LaTeX was read, by its key in the file."""
        return dict(self.formulas.readings) if self.formulas else {}

    def solved(self) -> Self:
        """The same case, with the optimal policy filled in if none was given."""
        if self.policy is not None:
            return self
        return replace(self, policy=self.model.solve(self.parameters, self.form, self.method))

    def decisions(self) -> dict[str, Any]:
        """The policy as a file would give it."""
        policy = self.solved().policy
        assert policy is not None
        values = policy.model_dump(exclude_none=True)
        return {key: list(e) if isinstance(e, tuple) else e for key, e in values.items()}

    def policy_values(self) -> dict[str, Any]:
        """The policy as single numbers, with a key such as `m.0` for each entry of a list."""
        return flattened(self.decisions())

    def evaluate(self) -> Evaluation:
        return self.model.evaluate(self.parameters, self.solved().policy, self.form)

    def experiments(self) -> Sequence[Experiment]:
        return self.system.experiments(self.parameters, self.solved().policy, self.form)

    def scenario(self) -> Scenario:
        if self.system.scenario is None:
            return self.experiments()[0].scenario
        return self.system.scenario(self.parameters, self.solved().policy, self.form)
