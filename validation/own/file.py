"""A model file: formulas, and the scenario that they are about."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from pydantic import ValidationError

from analytic import ModelError
from sim import Scenario
from sim.errors import choices
from sim.expressions.tree import ExpressionError, Node
from sim.results import Basis
from sim.scenario.distributions import Floats
from sim.scenario.money import Category
from sim.scenario.parameters import Declarations, names_in
from validation.formulas.evaluating import Columns, evaluate
from validation.formulas.written import Formulas
from validation.own.cash import PROFIT, TOTAL, cash_of_terms, categories_of, is_income
from validation.own.model import NoValueError, OwnModel
from validation.own.optimum import constraint_edges, costs_of
from validation.own.reading import Reader, Texts, at_key
from validation.own.symbols import Symbols
from validation.own.tables import ModelTables, Variant
from validation.probes import Cash, unmet_share, wasted_share
from validation.ranges import Point, show_point
from validation.system import DEFAULT_FORM, Edge, Experiment, System

PRINTED = re.compile(r"[-−+]?(\d{1,3}(,\d{3})+|\d*)(\.\d+)?(?<=\d)([eE][-+]?\d{1,2})?")
_HORIZONS = {"average": "long-run", "annuity": "infinite", "present_value": "infinite"}
_TRIES = 200


class FileModel(OwnModel):
    """`scenario` holds the file's other tables, unchecked. Any fault raises at once.

    `idle` has the keys of the definitions that nothing uses.
    """

    def __init__(
        self, name: str, tables: ModelTables, declared: Declarations, scenario: Mapping[str, Any]
    ) -> None:
        symbols = Symbols(declared)
        self.name, self.summary, self.source = name, str(scenario.get("name", name)), tables.source
        self.example, self.policy, self.about = symbols.example, symbols.policy, symbols.about
        self.decisions, self.basis, self.form = (
            symbols.decisions,
            tables.basis or "average",
            tables.form,
        )
        if DEFAULT_FORM in tables.forms:
            raise ModelError(f"forms.{DEFAULT_FORM}: that is the name of [formula]; choose another")
        self._tables, self._variants = tables, {DEFAULT_FORM: Variant(), **tables.forms}
        self.forms = {k: v.about or "As the file gives it" for k, v in self._variants.items()}
        read = {form: self._read(form, symbols) for form in self._variants}
        self.formulas, (reader, formulas) = {k: v[1] for k, v in read.items()}, read[DEFAULT_FORM]
        self._scenario = self._with_horizon(reader.in_plain({"name": name, **scenario}, ""))
        needed = formulas.needs(names_in(self._scenario))
        lines = {k: v for k, v in formulas.definitions.items() if k in needed and not v.arguments}
        self._define = {name: reader.without_calls(line) for name, line in lines.items()}
        typical = self._typical()
        shared = self._shared(typical) | formulas.needs(names_in(scenario)) - lines.keys()
        self.formulas = {
            form: replace(each, shared=frozenset(shared), readings=reader.readings | own.readings)
            for form, (own, each) in read.items()
        }
        self._match_cash(self._build(typical))
        self._check_uses(needed)
        self.whole = frozenset(
            name for name in symbols.may_be_whole if self._is_whole(name, typical)
        )
        self.ranges = symbols.ranges(self.whole)

    def terms(self, values: Point, form: str) -> dict[str, float]:
        formulas = self.formulas[form]
        with at_key("formula"):
            terms = {name: float(each[0]) for name, each in formulas.values(values).items()}
        for name in (name for name, value in terms.items() if np.isnan(value)):
            line = formulas.terms[name]
            at = show_point({k: values[k] for k in self.decisions} or values)
            raise NoValueError(line.key, formulas.why_no_value(line.tree, values), at, terms)
        return terms

    def costs(self, columns: Columns, form: str) -> Floats:
        with at_key("formula"):
            return costs_of(self.formulas[form], self.income, columns)

    def broken(self, values: Point) -> str | None:
        formulas = self.formulas[DEFAULT_FORM]
        with at_key("constraints"):
            breaches = zip(formulas.constraints, formulas.breaches(values)[:, 0], strict=True)
        return next((f"constraints: {line.tree} does not hold" for line, e in breaches if e), None)

    def experiments(self, values: Point, form: str) -> Sequence[Experiment]:
        assume = self._tables.assume
        # A formula for cost need not mention sales.
        beside = {str(name): Cash(name) for name in (Category.REVENUE, *assume.left_out)}
        if self.income:
            beside = {name: Cash(name) for name in assume.left_out}
        zeros = {"unmet_demand": unmet_share} if assume.no_shortage else {}
        zeros |= {"waste": wasted_share} if assume.no_waste else {}
        basis = Basis.PRESENT_VALUE if self.basis == "total" else Basis(self.basis)
        return [Experiment(self._build(values), basis, self._cash[form], beside, zeros)]

    def approximate(self, form: str) -> Sequence[str]:
        own = self._variants[form]
        kept = (name for name in self._tables.approximate if name not in own.formula)
        return [*(name for name in kept if name in self.formulas[form].terms), *own.approximate]

    def claims(self, form: str) -> Mapping[str, Callable[[Columns], Floats]]:
        formulas = self.formulas[form]
        return {
            name: partial(_value, line.key, formulas.written_out(line.tree))
            for name, line in formulas.optimum.items()
        }

    def edges(self, values: Point) -> list[Edge]:
        active = constraint_edges(self.formulas[DEFAULT_FORM], self.decisions, values)
        return [*super().edges(values), *active]

    def _completed(self, system: System[Any, Any]) -> System[Any, Any]:
        return replace(system, printed=self._tables.printed)

    def _read(self, form: str, symbols: Symbols) -> tuple[Reader, Formulas]:
        tables, own = self._tables, self._variants[form]

        def texts(table: str) -> Texts:
            usual = {k: (f"{table}.{k}", v) for k, v in getattr(tables, table).items()}
            under = f"forms.{form}" + f".{table}" * (table != "formula")
            changed = {k: (f"{under}.{k}", v) for k, v in getattr(own, table).items()}
            is_whole = table == "formula" and changed and {TOTAL, PROFIT} & (usual | changed).keys()
            return changed if is_whole else usual | changed

        for name, (key, _) in texts("optimum").items():
            if name not in self.decisions:
                raise ModelError(
                    f"{key}: there is no such decision; {choices(name, self.decisions)}"
                )
        reader = Reader(symbols.names, symbols.lists, {**symbols.derived, **texts("define")})
        rules = {str(i): (f"constraints.{i}", text) for i, text in enumerate(tables.constraints)}
        formulas = reader.formulas(texts("formula"), rules, texts("optimum"))
        is_default = form == DEFAULT_FORM
        for name in (tables if is_default else own).approximate:
            if name not in formulas.terms:
                key = "approximate" if is_default else f"forms.{form}.approximate"
                raise ModelError(
                    f"{key}: there is no term '{name}'; {choices(name, formulas.terms)}"
                )
        return reader, formulas

    def _with_horizon(self, scenario: dict[str, Any]) -> dict[str, Any]:
        time = scenario.get("time", {})
        if not isinstance(time, dict) or "horizon" in time:
            return scenario
        if self.basis not in _HORIZONS:
            raise ModelError('time.horizon: missing, and the basis is "total"; give its length')
        return scenario | {"time": time | {"horizon": _HORIZONS[self.basis]}}

    def _build(self, values: Point, define: Mapping[str, str] | None = None) -> Scenario:
        names = {"parameters": values, "define": self._define if define is None else define}
        scenario = Scenario.model_validate(self._scenario | names)
        money, horizon = scenario.money, scenario.time.horizon
        if money.discount_rate and self._tables.basis in (None, "total"):
            raise ModelError(
                "basis: the scenario discounts, so say what the formula gives; use "
                '"present_value", "annuity" or "average"'
            )
        if self.basis in ("total", "present_value") and horizon == "long-run":
            raise ModelError(f'time.horizon: "long-run" has no {self.basis}; give its length')
        return scenario

    def _typical(self) -> Point:
        """The example with some policy that makes a valid scenario; or else the first refusal."""
        generator, refusals = np.random.default_rng(0), []
        shares = [[0.5] * len(self.decisions), *generator.random((_TRIES, len(self.decisions)))]
        points = [
            dict(self.example)
            | {k: e.at(s) for (k, e), s in zip(self.decisions.items(), row, strict=True)}
            for row in shares
        ]
        for point in _or_else((each for each in points if not self.broken(each)), points[0]):
            try:
                self._build(point)
                return point
            except ValidationError as error:
                refusals.append(error)
        raise refusals[0]

    def _shared(self, typical: Point) -> set[str]:
        """The definitions that the scenario cannot do without. Its text may hold their names by
        chance, as `shortage = "lost"` does.
        """
        for name in list(self._define):
            fewer = {key: text for key, text in self._define.items() if key != name}
            if self._is_valid(typical, fewer):
                self._define = fewer
        return set(self._define)

    def _is_valid(self, values: Point, define: Mapping[str, str] | None = None) -> bool:
        try:
            self._build(values, define)
        except ValidationError:
            return False
        return True

    def _match_cash(self, scenario: Scenario) -> None:
        left_out, known = self._tables.assume.left_out, categories_of(scenario)
        for name in (name for name in left_out if name not in known):
            raise ModelError(
                f"assume.left_out: there is no category '{name}'; {choices(name, known)}"
            )
        self._cash = {
            form: cash_of_terms({k: line.key for k, line in each.terms.items()}, scenario, left_out)
            for form, each in self.formulas.items()
        }
        earned = {
            form: [name for name, cash in terms.items() if is_income(cash, scenario)]
            for form, terms in self._cash.items()
        }
        for form in (form for form in earned if bool(earned[form]) != bool(earned[DEFAULT_FORM])):
            raise ModelError(f"forms.{form}: one form is a profit and one a cost; make them alike")
        self.income = tuple(dict.fromkeys(name for names in earned.values() for name in names))

    def _check_uses(self, in_scenario: set[str]) -> None:
        usual, used = self.formulas[DEFAULT_FORM], set(in_scenario)
        plain = [name for name, line in usual.definitions.items() if not line.arguments]
        figures = [*self.decisions, *usual.terms, *plain, PROFIT if self.income else TOTAL]
        for name, text in self._tables.printed.items():
            if name not in figures:
                raise ModelError(
                    f"printed.{name}: the model has no such figure; {choices(name, figures)}"
                )
            if not PRINTED.fullmatch(text.strip()):
                raise ModelError(
                    f'printed.{name}: "{text[:40]}" is no number; write one, as "1,234.50"'
                )
        for formulas in self.formulas.values():
            claims = (*formulas.terms.values(), *formulas.constraints, *formulas.optimum.values())
            used |= formulas.needs([*self._tables.printed, *(e for c in claims for e in c.uses)])
        lines = {k: e for each in self.formulas.values() for k, e in each.definitions.items()}
        # This may be the very slip that an audit should find, so it does not stop one.
        self.idle = [e.key for k, e in lines.items() if k not in used and k not in usual.shared]
        used |= {name for line in lines.values() for name in line.uses}
        for name in (name for name in self.example if name not in used):
            raise ModelError(
                f"parameters.{name}: nothing uses it; use it in a formula or the scenario, or "
                "remove it"
            )
        for name in (name for name in self.decisions if name not in in_scenario):
            raise ModelError(
                f'decisions.{name}: the scenario does not use it; write "{name}" in its policy'
            )

    def _is_whole(self, name: str, typical: Point) -> bool:
        """Whether it is a count: a little more or less makes the scenario or the formula fail."""

        def has_value(values: Point) -> bool:
            try:
                return not np.isnan([*self.formulas[DEFAULT_FORM].values(values).values()]).any()
            except ExpressionError:
                return False

        value = typical[name]
        moved = [
            typical
            | {
                name: tuple(e and e + step for e in value)
                if isinstance(value, tuple)
                else value + step
            }
            for step in (1e-4, -1e-4)
        ]
        valued = has_value(typical)
        return not any(self._is_valid(each) and (has_value(each) or not valued) for each in moved)


def _value(key: str, tree: Node, columns: Columns) -> Floats:
    with at_key(key):
        row: Floats = evaluate([tree], columns)[0]
    return row


def _or_else(points: Iterator[Point], other: Point) -> Iterator[Point]:
    yield next(points, other)
    yield from points
