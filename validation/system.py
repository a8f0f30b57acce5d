"""A model joined to the scenarios that test it: what every command works on."""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Generic, NamedTuple, Self

from pydantic import ValidationError

from analytic.model import Evaluation, Model, ModelError, ParametersT, PolicyT, Table
from sim import Scenario, ScenarioError
from sim.results import Basis
from validation.formulas.form import Formulas
from validation.formulas.minimiser import FORBIDDEN
from validation.formulas.solver import Solver, one_by_one
from validation.probes import Cash, Probe
from validation.ranges import Point, Range, flattened, numbers_in, with_numbers

DEFAULT_FORM, SEARCH, CLAIMED = "default", "search", "claimed"
"""In a user's own model: the first form, and the solvers of lotsim and of the file."""


class NoValueError(ModelError):
    """A user's formula with no value at some point. In `terms`, those that have none are NaN.

    `failure` says so without the place, in words that follow "it".
    """

    def __init__(self, message: str, failure: str, terms: Mapping[str, float]) -> None:
        super().__init__(message, failure, terms)
        self.message, self.failure, self.terms = message, failure, terms

    def __str__(self) -> str:
        return self.message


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
        """The same operation, with this scenario in its experiment."""
        return replace(self, experiment=replace(self.experiment, scenario=scenario))


class Edge(NamedTuple):
    """A limit that a policy lies on. It `binds` if a better policy may lie beyond it."""

    text: str
    binds: bool


class System(Generic[ParametersT, PolicyT]):
    """A built-in model as it stands; a model file and an audit file are subclasses.

    The three functions take the parameters, the policy and the name of the form. `scenario` is
    what `run` simulates; by default, that of the first experiment. A system whose first experiment
    follows a timetable needs an `operation`, for stress tests.
    """

    is_own = False
    """Whether a user wrote the formula."""
    own_scenario = False
    """Whether a user wrote the scenario, which may then be at fault as well as the formula."""
    has_example = True
    """Whether its example's values are someone's choice, and so go without saying in an audit."""
    states_example = True
    """Whether someone chose its example as one at which the formula should hold."""
    held: Mapping[str, Any] = {}
    """Values that its formula is given, but that no audit of it can vary."""
    tied_counts: Collection[str] = ()
    """The counts that cannot change alone, such as the number of items beside their lists."""
    ranges: Mapping[str, Range] = {}
    """Those that a file gives its parameters and decisions. A list's is that of each entry."""
    formulas: Mapping[str, Formulas] = {}
    """By form, if they are expressions."""
    printed: Mapping[str, str] = {}
    """The figures that a paper prints for the example."""
    theme = ""

    def __init__(
        self,
        model: Model[ParametersT, PolicyT],
        experiments: Callable[[ParametersT, PolicyT, str], Sequence[Experiment]],
        scenario: Callable[[ParametersT, PolicyT, str], Scenario] | None = None,
        operation: Callable[[ParametersT, PolicyT, str], Operation] | None = None,
    ) -> None:
        self.model, self.experiments = model, experiments
        self.scenario, self.operation = scenario, operation

    def example_case(self, form: str | None = None) -> "Case":
        """The model's example, unsolved; by default, under the first form."""
        self.model.form(form)
        parameters = self.model.parameters(**self.model.example)
        return Case(self, parameters, form or self.model.default_form)

    def range_of(self, key: str) -> Range | None:
        """That of a parameter or a decision, or of an entry of one."""
        return self.ranges.get(key) or self.ranges.get(key.partition(".")[0])

    def surroundings(self) -> AbstractContextManager[object]:
        """What its code needs around it, in whichever process it runs or is sent from."""
        return nullcontext()

    def with_some_policy(self, case: "Case") -> "Case":
        """The case with its own policy, or else a typical one: here, the optimum."""
        return case.solved()

    def values_of(self, case: "Case") -> Point:
        """All that can vary, by flat keys such as `retailers.B.cap`: parameters, then decisions."""
        return numbers_in(case.parameters.model_dump(exclude_none=True)) | case.policy_values()

    def case_at(self, case: "Case", point: Point) -> "Case":
        """The case with other values. Decisions that the point leaves out are optimal."""
        data = with_numbers(case.parameters.model_dump(exclude_none=True), point)
        moved = replace(case, parameters=self.model.parameters(**data), policy=None)
        keys = case.policy_values()
        decisions = {key: point[key] for key in keys if key in point}
        if keys and not decisions:
            return moved
        if len(decisions) < len(keys):
            decisions = moved.policy_values() | decisions
        return replace(moved, policy=self.model.policy(**decisions))

    def allows(self, case: "Case") -> bool:
        """Whether the case makes sense and can be simulated, even if its formula fails there."""
        try:
            case = case.solved()
            case.evaluate()
            case.experiments()
        except (ModelError, ScenarioError, ValidationError):
            return False
        except ArithmeticError:
            pass  # That is a finding, not a bad point.
        return True

    def states_optimum(self, form: str) -> bool:
        """Whether it comes with an optimum for an audit to test. lotsim's own search is none."""
        return True

    def stated_optimum(self, case: "Case") -> Point | None:
        """The decisions that it holds to be best for the case's parameters, if it can tell.

        Raises `NoValueError` if a user's optimum fails.
        """
        try:
            return replace(case, policy=None).policy_values()
        except ModelError:
            return None

    def solver(self, case: "Case") -> Solver:
        """The formula as something to minimise, for the case's parameters.

        A built-in model has no ranges to search, and rules out any policy that it warns of.
        """

        def cost(decisions: Point) -> float:
            try:
                found = replace(case, policy=self.model.policy(**decisions)).evaluate()
            except (ValueError, ArithmeticError):
                return FORBIDDEN
            if found.warnings:
                return FORBIDDEN
            return -found.value if self.model.maximises else found.value

        return Solver(partial(one_by_one, cost, case.policy_values()), {}, {}, {})

    def edges(self, case: "Case") -> list[Edge]:
        """The limits of a user's file that the case's policy lies on."""
        return []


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
        """The system's formulas and solvers."""
        return self.system.model

    @property
    def title(self) -> str:
        """The model, and its form unless that is the only one of a user's file."""
        is_plain = self.system.is_own and len(self.model.forms) == 1
        return self.model.name if is_plain else f"{self.model.name} ({self.form})"

    @property
    def formulas(self) -> Formulas | None:
        """The form's formulas as trees, if it is a model file's."""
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
        return {key: list(e) if isinstance(e, tuple) else e for key, e in policy if e is not None}

    def policy_values(self) -> dict[str, Any]:
        """The policy as single numbers, with a key such as `m.0` for each entry of a list."""
        return flattened(self.decisions())

    def values(self) -> Point:
        """Its parameters and decisions, by the keys that `at` takes."""
        return self.system.values_of(self)

    def at(self, point: Point) -> "Case":
        """The same case with these values. Decisions that the point leaves out are optimal."""
        return self.system.case_at(self, point)

    def evaluate(self) -> Evaluation:
        """The policy's value by the formula, term by term."""
        return self.model.evaluate(self.parameters, self.solved().policy, self.form)

    def experiments(self) -> Sequence[Experiment]:
        """The simulations that test the formula at this policy."""
        return self.system.experiments(self.parameters, self.solved().policy, self.form)

    def scenario(self) -> Scenario:
        """What `run` simulates."""
        if self.system.scenario is None:
            return self.experiments()[0].scenario
        return self.system.scenario(self.parameters, self.solved().policy, self.form)
