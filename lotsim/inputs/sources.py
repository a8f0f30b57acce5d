"""From what a user names (a file, a built-in name or an object) to a scenario or a model's case."""

import copy
import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from pydantic import BaseModel, ConfigDict

from lotsim.docstrings import with_shared_parameters
from lotsim.errors import InputError
from lotsim.inputs.files import read_toml
from lotsim.inputs.history.scenario import load_histories
from lotsim.inputs.messages import as_input_error, parse, raise_on_overflow
from lotsim.inputs.overrides import assign, parameter_key
from lotsim.inputs.symbols import check_all_are_used, declared, symbol_key
from sim import Scenario
from sim.errors import choices
from validation.system import Case, System
from validation.systems.registry import (
    CATALOGUE,
    catalogue_names,
    model_names,
    python_names,
    system_named,
)

if TYPE_CHECKING:
    from validation.own.system import OwnSystem

Source = str | os.PathLike[str] | Scenario | Mapping[str, Any]
"""A file, a built-in name, a scenario, or the contents of a file as a dictionary."""

Changes = Mapping[str, Any] | None

EXAMPLES = Path(__file__).parents[1] / "examples"
SCENARIO_TABLES = ("stock.", "time.", "money.", "cash.", "machine.", "joint.", "calendar.")


class ModelFile(BaseModel):
    """A file that names a built-in model, and gives it parameters and perhaps a policy."""

    model_config = ConfigDict(extra="forbid", defer_build=True)

    format: Literal[1] = 1
    model: str
    form: str | None = None
    parameters: dict[str, Any]
    policy: dict[str, Any] | None = None


@dataclass(frozen=True)
class Document:
    """Unchecked input, and what to call it in a message. Files that it names are in `folder`.

    An audit file has no data, but the path of its `code`.
    """

    label: str
    data: dict[str, Any]
    folder: Path = Path()
    code: Path | None = None

    @property
    def is_own_model(self) -> bool:
        """Whether it brings its own formula: a model file or an audit file."""
        return self.code is not None or "formula" in self.data

    @property
    def is_model(self) -> bool:
        """Whether it has a formula, built in or its own, and so is no bare scenario."""
        is_built_in = "stock" not in self.data and bool({"model", "parameters"} & self.data.keys())
        return is_built_in or self.is_own_model

    @cached_property
    def own_system(self) -> "OwnSystem":
        """A model file or an audit file, read and checked."""
        # These are imported late, as every command would pay for them.
        if self.code is not None:
            from lotsim.inputs.audit_file import system_in

            return system_in(self.code, self.label)
        from lotsim.inputs.model_file import system_from

        return system_from(self.data, self.folder, self.label)


def example_names() -> list[str]:
    """The scenario files that ship with lotsim, without `.toml`."""
    return sorted(path.stem for path in EXAMPLES.glob("*.toml"))


def example_path(name: str) -> Path:
    """The shipped file of an example, or of a model of the catalogue."""
    return (CATALOGUE if name in catalogue_names() else EXAMPLES) / f"{name}.toml"


def example_of(model: str) -> dict[str, Any]:
    """The contents of a model file that holds the model's shipped example."""
    return {"model": model, "parameters": copy.deepcopy(dict(system_named(model).model.example))}


def built_in(name: str) -> Document:
    """A model with its example, or an example file."""
    is_code = name in python_names()
    return Document(name, example_of(name) if is_code else read_toml(example_path(name)))


def read(source: Source) -> Document:
    """Find what a source names. A file on disk hides a built-in name."""
    if isinstance(source, Scenario):
        return Document(source.name, as_data(source))
    if isinstance(source, Mapping):
        return Document(str(source.get("model", "input")), copy.deepcopy(dict(source)))
    name, path = os.fspath(source), Path(source)
    if not os.path.isfile(path):
        if name in (*model_names(), *example_names()):
            return built_in(name)
        if not os.path.exists(path):
            fix = choices(name, [*model_names(), *example_names()])
            fix = "check the path" if path.suffix or len(path.parts) > 1 else fix
            raise InputError(f"{name}: no such file, model or example; {fix}")
    if path.suffix == ".py":
        return Document(name, {}, path.parent, path)
    return Document(name, read_toml(path), path.parent)


def as_data(scenario: Scenario) -> dict[str, Any]:
    """A scenario as a file would hold it, with the defaults left out."""

    def plain(value: Any) -> Any:
        if isinstance(value, BaseModel):
            return {
                field.alias or name: plain(getattr(value, name))
                for name, field in type(value).model_fields.items()
                if name in ("format", "kind", "dist")
                or getattr(value, name) not in (field.default, {})
            }
        if isinstance(value, dict):
            return {name: plain(each) for name, each in value.items()}
        return [plain(each) for each in value] if isinstance(value, tuple) else value

    return {key: value for key, value in plain(scenario).items() if value != {}}


def _system_and_values(document: Document) -> tuple[System[Any, Any], ModelFile]:
    if document.is_own_model:
        own = document.own_system
        values = {"parameters": dict(own.example), "policy": dict(own.policy), "form": own.form}
        return own, ModelFile.model_validate({"model": own.name, **values})
    file = parse(ModelFile, copy.deepcopy(document.data), document.label)
    if file.model not in model_names():
        fix = choices(file.model, model_names())
        raise InputError(f"{document.label}: model: there is no model '{file.model}'; {fix}")
    return system_named(file.model), file


def case_from(
    document: Document,
    overrides: Changes = None,
    policy: Changes = None,
    form: str | None = None,
    method: str | None = None,
) -> Case:
    """A model's instance, with the changes made and checked. Raises `InputError`."""
    label = document.label
    if not document.is_model:
        raise InputError(
            f"{label}: model: missing, and this command needs a formula; add a [formula], name a "
            "model (see `lotsim models`), or simulate a scenario with `lotsim run`"
        )
    system, file = _system_and_values(document)
    decisions = dict(file.policy or {})
    for key, value in (overrides or {}).items():
        if key.startswith("policy.") or (
            system.is_own and key.partition(".")[0] in system.model.policy.model_fields
        ):
            assign(decisions, {key.removeprefix("policy."): value}, label)
        else:
            assign(file.parameters, {parameter_key(file.parameters, key): value}, label)
    assign(decisions, policy or {}, label)
    if decisions and method:
        raise InputError(f"{label}: method: a policy is given, so nothing is solved; drop one")
    form = form or file.form or system.model.default_form
    with as_input_error(label):
        system.model.form(form)
    return Case(
        system=system,
        parameters=parse(system.model.parameters, file.parameters, label, "parameters"),
        form=form,
        policy=parse(system.model.policy, decisions, label, "policy") if decisions else None,
        method=method,
    )


def scenario_from(
    document: Document, overrides: Changes = None, policy: Changes = None, form: str | None = None
) -> Scenario:
    """A scenario, or a model's. For a model, keys of a scenario change the one that it builds."""
    data = scenario_data(document, overrides, policy, form)
    scenario = parse(Scenario, data, document.label)
    check_all_are_used(data, document.data, document.label)
    return scenario


def scenario_data(
    document: Document, overrides: Changes = None, policy: Changes = None, form: str | None = None
) -> dict[str, Any]:
    """That scenario's tables, with the changes made and its sales files read, but unchecked."""
    label, changes = document.label, dict(overrides or {})
    if document.is_model:
        own = {
            key: changes.pop(key) for key in list(changes) if not key.startswith(SCENARIO_TABLES)
        }
        with as_input_error(label), raise_on_overflow():
            case = case_from(document, own, policy, form).solved()
            case.evaluate()  # Refuses an infeasible policy.
            data = as_data(case.scenario())
    elif form:
        raise InputError(f"{label}: form: a scenario has no forms; drop it, or name a model")
    else:
        data = copy.deepcopy(document.data)
        changes |= {policy_key(data, key, label): value for key, value in (policy or {}).items()}
    for key, value in changes.items():
        _check_stock_exists(data, key, label)
        assign(data, {symbol_key(data, key, label): value}, label)
    load_histories(data, document.folder, label)
    return data


def refuse_horizon_ends(document: Document, horizon_ends: bool) -> None:
    """Raise `InputError` if `horizon_ends` is given for a model."""
    if horizon_ends and document.is_model:
        raise InputError(
            f"{document.label}: horizon_ends: it is for a scenario, since a model knows whether "
            "its horizon ends; drop it"
        )


def refuse_end_of_long_run(scenario: Scenario, label: str, horizon_ends: bool) -> None:
    """Raise `InputError` if `horizon_ends` is given for a horizon that has no end."""
    if horizon_ends and scenario.is_long_run:
        raise InputError(
            f'{label}: horizon_ends: a "long-run" horizon has no end; give time.horizon a number, '
            "or drop it"
        )


def _stocks(data: dict[str, Any]) -> dict[str, Any]:
    return _table(data.get("stock"))


def _check_stock_exists(data: dict[str, Any], key: str, label: str) -> None:
    """A misspelt name would otherwise add an idle stock, and change nothing else."""
    names = list(_stocks(data))
    if key.startswith("stock.") and names and key.count(".") > 1:
        rest = key.removeprefix("stock.")
        if not any(rest.startswith(f"{name}.") for name in names):
            name = rest.partition(".")[0]
            raise InputError(f"{label}: {key}: there is no stock '{name}'; {choices(name, names)}")


def policy_key(data: dict[str, Any], key: str, label: str) -> str:
    """`quantity` and `shop.quantity` are short for `stock.shop.policy.quantity`."""
    first = key.removeprefix("policy.").removeprefix("parameters.").partition(".")[0]
    if key.startswith("stock.") or any(
        first in declared(data, t) for t in ("decisions", "parameters")
    ):
        return key
    if first in ("times", "quantities", "cover") and "." in key and first not in _stocks(data):
        return f"{policy_key(data, first, label)}.{key.partition('.')[2]}"
    name, _, field = key.rpartition(".")
    if name:
        return f"stock.{name}.policy.{field}"
    ruled = [name for name, stock in _stocks(data).items() if "policy" in _table(stock)]
    if len(ruled) != 1:
        raise InputError(f"{label}: {key}: say whose policy is meant, as in STOCK.{key}")
    return f"stock.{ruled[0]}.policy.{key}"


def _table(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


@with_shared_parameters
def load(
    source: Source, *, overrides: Changes = None, policy: Changes = None, form: str | None = None
) -> Scenario:
    """Read a scenario, or build the one that simulates a model.

    Returns:
        A checked `sim.Scenario`, ready for `sim.simulate` or `sim.Simulation`.

    Raises:
        InputError: If the input is not valid.

    Examples:
        >>> import lotsim
        >>> lotsim.load("shop", policy={"quantity": 200}).stock["shop"].policy.quantity
        200.0
    """
    return scenario_from(read(source), overrides, policy, form)
