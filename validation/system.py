"""A model joined to the scenarios that test it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Generic, Self

from analytic.model import Evaluation, Model, ParametersT, PolicyT, Table
from sim import Scenario
from sim.results import Basis
from validation.probes import Cash, Probe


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
    """

    model: Model[ParametersT, PolicyT]
    experiments: Callable[[ParametersT, PolicyT, str], Sequence[Experiment]]
    scenario: Callable[[ParametersT, PolicyT, str], Scenario] | None = None
    operation: Callable[[ParametersT, PolicyT, str], Operation] | None = None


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

    def solved(self) -> Self:
        """The same case, with the optimal policy filled in if none was given."""
        if self.policy is not None:
            return self
        return replace(self, policy=self.model.solve(self.parameters, self.form, self.method))

    def policy_values(self) -> dict[str, Any]:
        policy = self.solved().policy
        assert policy is not None
        return policy.model_dump(exclude_none=True)

    def evaluate(self) -> Evaluation:
        return self.model.evaluate(self.parameters, self.solved().policy, self.form)

    def experiments(self) -> Sequence[Experiment]:
        return self.system.experiments(self.parameters, self.solved().policy, self.form)

    def scenario(self) -> Scenario:
        if self.system.scenario is None:
            return self.experiments()[0].scenario
        return self.system.scenario(self.parameters, self.solved().policy, self.form)
