"""The tables that a model file has beside those of its scenario."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from sim.scenario.parameters import Declarations, Symbol, as_table
from sim.scenario.table import Flag, Name, ScenarioTable


def _as_text(value: Any) -> Any:
    """A number, or a list of numbers and formulas, is a formula too."""
    if isinstance(value, list) and value:
        return f"[{', '.join(str(_as_text(each)) for each in value)}]"
    return repr(value) if type(value) in (int, float) else value


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


_Formulas = dict[Name, Annotated[str, BeforeValidator(_as_text)]]
_Texts = Annotated[tuple[str, ...], BeforeValidator(_as_list)]


class Decision(Symbol):
    """A decision of a model."""

    length: Annotated[str, BeforeValidator(_as_text)] | None = Field(
        default=None, description='With this, it is a list of so many entries, such as "len(D)".'
    )
    widen: Flag = Field(
        default=False, description="If true, solve also looks beyond the range, but not below 0."
    )


class ModelDeclarations(Declarations):
    """A model's parameters, decisions and policy."""

    decisions: dict[str, Annotated[Decision, BeforeValidator(as_table)]] = Field(  # type: ignore[assignment]
        default_factory=dict, description="Named values that solve chooses, within a range."
    )


class Assumptions(ScenarioTable):
    """What the formula takes for granted. The simulation checks the first two."""

    no_shortage: Flag = Field(default=False, description="All demand is served at once.")
    no_waste: Flag = Field(default=False, description="Nothing decays or expires.")
    left_out: _Texts = Field(
        default=(), description='Categories of cash that it leaves out on purpose, as "purchase".'
    )


class _Claims(ScenarioTable):
    formula: _Formulas = Field(
        default_factory=dict,
        description="The terms, each named after the cash that it stands for; or total or profit.",
    )
    define: _Formulas = Field(
        default_factory=dict,
        description='Named formulas. A key such as "I(t)" defines a function.',
    )
    optimum: _Formulas = Field(
        default_factory=dict, description="The stated best value of some or all decisions."
    )
    approximate: _Texts = Field(default=(), description="The terms that are only approximations.")


class Variant(_Claims):
    """Another form of the model. What it gives replaces the default form's."""

    about: str = Field(default="", description="What sets it apart, in words.")

    @model_validator(mode="before")
    @classmethod
    def _takes_terms_directly(cls, given: Any) -> Any:
        if not isinstance(given, dict) or not isinstance(given.get("formula", {}), dict):
            return given
        terms = {key: each for key, each in given.items() if key not in cls.model_fields}
        rest = {key: each for key, each in given.items() if key not in terms}
        return rest | {"formula": given.get("formula", {}) | terms}


class ModelTables(_Claims):
    """A formula, and what its author states about it."""

    source: str = Field(default="", description="Where the model comes from.")
    theme: str = Field(default="", description="The heading under which lotsim models lists it.")
    show: _Texts = Field(default=(), description="Definitions that solve shows beside the value.")
    basis: Literal["average", "annuity", "present_value", "total"] | None = Field(
        default=None,
        description="What the formula gives. By default an average, unless cash is discounted.",
    )
    constraints: _Texts = Field(default=(), description="Conditions that a policy must meet.")
    assume: Assumptions = Field(
        default_factory=Assumptions, description="What the formula takes for granted."
    )
    printed: dict[Name, str] = Field(
        default_factory=dict,
        description="A paper's results for this example, as text, so that their digits are known.",
    )
    forms: dict[Name, Variant] = Field(
        default_factory=dict, description="Variants that replace some terms or the optimum."
    )
    form: str | None = Field(default=None, description="The form to use, if not the default.")


SYMBOLS = ("parameters", "decisions", "policy")


def parts_of(data: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any], dict[str, Any]]:
    """A file's keys for `ModelTables`, those for `ModelDeclarations`, and its scenario's."""
    claims, symbols = (
        {k: data[k] for k in e if k in data} for e in (ModelTables.model_fields, SYMBOLS)
    )
    return claims, symbols, {k: v for k, v in data.items() if k not in claims | symbols}
