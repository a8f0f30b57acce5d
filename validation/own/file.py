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
from validation.formulas.form import Formulas, Line
from validation.formulas.library import is_list
from validation.formulas.solver import costs_of
from validation.formulas.trees import symbol
from validation.formulas.values import Columns, evaluate, nested, value_at
from validation.own.cash import (
    PROFIT,
    TOTAL,
    cash_of_terms,
    categories_of,
    check_salvage,
    is_income,
)
from validation.own.edges import constraint_edges
from validation.own.reader import Reader, Texts, at_key
from validation.own.scenario import Template
from validation.own.symbols import Symbols
from validation.own.system import OwnSystem, values_in
from validation.own.tables import ModelDeclarations, ModelTables, Variant
from validation.probes import Cash, unmet_share, wasted_share
from validation.ranges import Point, Range, flattened, show_point
from validation.system import CLAIMED, DEFAULT_FORM, Case, Edge, Experiment, NoValueError

PRINTED = re.compile(r"[-−+]?(\d{1,3}(,\d{3})+|\d*)(\.\d+)?(?<=\d)([eE][-+]?\d{1,2})?")
_TRIES, _LONGEST_LIST = 200, 1000


class ModelFileSystem(OwnSystem):
    """`scenario` holds the file's other tables, unchecked. Any fault raises at once.

    `idle` has the keys of the definitions that nothing uses.
    """

    def __init__(
        self,
        name: str,
        tables: ModelTables,
        declared: ModelDeclarations,
        scenario: Mapping[str, Any],
    ) -> None:
        symbols = Symbols(declared)
        self.name, self.summary, self.source = name, str(scenario.get("name", name)), tables.source
        self.example, self.policy, self.about = symbols.example, symbols.policy, symbols.about
        self.decisions, self.listed = symbols.decisions, list(symbols.lengths)
        self.basis, self.form = tables.basis or "average", tables.form
        if DEFAULT_FORM in tables.forms:
            raise ModelError(f"forms.{DEFAULT_FORM}: that is the name of [formula]; choose another")
        self._tables, self._variants = tables, {DEFAULT_FORM: Variant(), **tables.forms}
        self.forms = {k: v.about or "As the file gives it" for k, v in self._variants.items()}
        read = {form: self._read(form, symbols) for form in self._variants}
        self.formulas, (reader, _) = {k: v[1] for k, v in read.items()}, read[DEFAULT_FORM]
        self._lengths = {
            name: reader.checked(reader.line(f"decisions.{name}.length", text))
            for name, text in symbols.lengths.items()
        }
        self._template = template = Template({"name": name, **scenario}, reader, tables.basis)
        typical = self._typical()
        shared = template.shared(typical)
        lists = {name: len(typical[name]) for name in symbols.lists}
        self.formulas = {
            form: replace(each, shared=shared, lists=lists, readings=reader.readings | own.readings)
            for form, (own, each) in read.items()
        }
        self._match_cash(template.build(typical))
        self._check_uses(template.uses)
        self.whole = frozenset(
            name for name in symbols.may_be_whole if self._is_whole(name, typical)
        )
        lengths = {each for each in lists.values() if each > 1}
        self.tied_counts = {
            name
            for name in self.whole - lists.keys()
            if name not in template.uses or self.example[name] in lengths
        }
        self.ranges = symbols.ranges(self.whole)
        self.printed, self.theme = tables.printed, tables.theme
        super().__init__(self._shown if tables.show else None)

    def with_some_policy(self, case: Case) -> Case:
        """Its own or its optimum; if the formula has no value at all, the ranges' middle."""
        try:
            return case.solved()
        except NoValueError:
            return self.with_middle_policy(case)

    def allows(self, case: Case) -> bool:
        """Whether the constraints hold, and the scenario takes the values."""
        try:
            values = values_in(case)
            self._check(values)
            self._template.build(values)
        except (ModelError, ValidationError):
            return False
        return True

    def states_optimum(self, form: str) -> bool:
        """Whether the form has an `[optimum]`."""
        return bool(self.formulas[form].optimum)

    def stated_optimum(self, case: Case) -> Point:
        """A whole policy: what `[optimum]` leaves open is searched, and counts are rounded."""
        try:
            return replace(case, policy=None, method=CLAIMED).policy_values()
        except ValidationError:
            failure = "gives a count that is too small"
            raise NoValueError(f"optimum: it {failure}", failure, {}) from None

    def edges(self, case: Case) -> list[Edge]:
        """The ends of ranges that the policy lies on, and the constraints that it just meets."""
        active = constraint_edges(self.formulas[DEFAULT_FORM], self.decisions, values_in(case))
        return [*super().edges(case), *active]

    def _terms(self, values: Point, form: str) -> dict[str, float]:
        formulas = self.formulas[form]
        with at_key("formula"):
            terms = {name: float(each[0]) for name, each in formulas.values(values).items()}
        for name, line in formulas.terms.items():
            if np.isnan(terms[name]):
                at = show_point({k: values[k] for k in self.decisions} or values)
                reason = formulas.why_no_value(line.tree, values)
                message = f"{line.key}: no value at {at}: {reason}"
                raise NoValueError(message, f"fails in {line.key}: {reason}", terms)
        return terms

    def _costs(self, columns: Columns, form: str) -> Floats:
        with at_key("formula"):
            return costs_of(self.formulas[form], self.income, columns)

    def _broken(self, values: Point) -> str | None:
        formulas = self.formulas[DEFAULT_FORM]
        with at_key("constraints"):
            breaches = zip(formulas.constraints, formulas.breaches(values)[:, 0], strict=True)
        return next((f"constraints: {line.tree} does not hold" for line, e in breaches if e), None)

    def _experiments(self, values: Point, form: str) -> Sequence[Experiment]:
        assume = self._tables.assume
        # A formula for cost need not mention sales.
        beside = {str(name): Cash(name) for name in (Category.REVENUE, *assume.left_out)}
        if self.income:
            beside = {name: Cash(name) for name in assume.left_out}
        zeros = {}
        if assume.no_shortage:
            zeros["unmet_demand"] = unmet_share
        if assume.no_waste:
            zeros["waste"] = wasted_share
        basis = Basis.PRESENT_VALUE if self.basis == "total" else Basis(self.basis)
        return [Experiment(self._template.build(values), basis, self._cash[form], beside, zeros)]

    def _approximate(self, form: str) -> Sequence[str]:
        own = self._variants[form]
        kept = (name for name in self._tables.approximate if name not in own.formula)
        return [*(name for name in kept if name in self.formulas[form].terms), *own.approximate]

    def _claims(self, form: str) -> Mapping[str, Callable[[Columns], Any]]:
        formulas = self.formulas[form]
        return {
            name: partial(_value, line.key, formulas.written_out(line.tree))
            for name, line in formulas.optimum.items()
        }

    def _spans(self, values: Point) -> dict[str, Range]:
        entries: dict[str, Any] = dict(self.decisions)
        for name, tree in self._lengths.items():
            length = 0.0
            if tree.names <= self.example.keys():
                length = float(np.ravel(_value(f"decisions.{name}.length", tree, values))[0])
            if not 1 <= length <= _LONGEST_LIST or length % 1:
                raise ModelError(
                    f"decisions.{name}.length: use a count from 1 to {_LONGEST_LIST:,} that "
                    "depends on parameters alone"
                )
            entries[name] = [self.decisions[name]] * int(length)
        return flattened(entries)

    def _shown(self, values: Point) -> dict[str, Any]:
        formulas = self.formulas[DEFAULT_FORM]
        trees = {name: formulas.written_out(symbol(name)) for name in self._tables.show}
        found = {name: _value("show", tree, values) for name, tree in trees.items()}
        return {
            k: np.ravel(v).tolist() if isinstance(v, tuple) else float(np.ravel(v)[0])
            for k, v in found.items()
        }

    def _read(self, form: str, symbols: Symbols) -> tuple[Reader, Formulas]:
        tables, own = self._tables, self._variants[form]

        def texts(table: str) -> Texts:
            usual = {k: (f"{table}.{k}", v) for k, v in getattr(tables, table).items()}
            under = f"forms.{form}" if table == "formula" else f"forms.{form}.{table}"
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
        formulas = reader.with_claims(texts("formula"), rules, texts("optimum"))
        for name in tables.show:
            if name not in formulas.definitions:
                raise ModelError(
                    f"show: there is no definition '{name}'; {choices(name, formulas.definitions)}"
                )
            reader.checked(Line("show", symbol(name)), may_be_list=True)
        is_default = form == DEFAULT_FORM
        for name in (tables if is_default else own).approximate:
            if name not in formulas.terms:
                key = "approximate" if is_default else f"forms.{form}.approximate"
                raise ModelError(
                    f"{key}: there is no term '{name}'; {choices(name, formulas.terms)}"
                )
        return reader, formulas

    def _typical(self) -> Point:
        """The example with some policy that makes a valid scenario; or else the first refusal."""
        spans, refusals = self._spans(dict(self.example)), list[ValueError]()
        shares = [[0.5] * len(spans), *np.random.default_rng(0).random((_TRIES, len(spans)))]
        policies = (
            dict(zip(spans, map(Range.at, spans.values(), row), strict=True)) for row in shares
        )
        points = [{**self.example, **nested(each)} for each in policies]
        for point in _or_else((each for each in points if not self._broken(each)), points[0]):
            try:
                self._template.build(point)
                return point
            except (ValidationError, ModelError) as error:
                refusals.append(error)
        raise refusals[0]

    def _match_cash(self, scenario: Scenario) -> None:
        left_out, known = self._tables.assume.left_out, categories_of(scenario)
        for name in left_out:
            if name not in known:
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
        for form in earned:
            if bool(earned[form]) != bool(earned[DEFAULT_FORM]):
                raise ModelError(
                    f"forms.{form}: one form is a profit and one a cost; make them alike"
                )
        check_salvage(scenario, is_profit=bool(earned[DEFAULT_FORM]))
        self.income = tuple(dict.fromkeys(name for names in earned.values() for name in names))

    def _check_uses(self, in_scenario: set[str]) -> None:
        usual, used = self.formulas[DEFAULT_FORM], set(in_scenario)
        plain = [name for name, line in usual.definitions.items() if not line.arguments]
        figures = [*self.decisions, *usual.terms, *plain, PROFIT if self.income else TOTAL]
        for name, text in self._tables.printed.items():
            if name not in figures:
                raise ModelError(
                    f"printed.{name}: the model has no such value; {choices(name, figures)}"
                )
            if not PRINTED.fullmatch(text.strip()):
                raise ModelError(
                    f'printed.{name}: "{text[:40]}" is no number; write one, as "1,234.50"'
                )
        for formulas in self.formulas.values():
            claims = (*formulas.terms.values(), *formulas.constraints, *formulas.optimum.values())
            used |= formulas.needs(
                [*self._tables.printed, *self._tables.show, *(e for c in claims for e in c.uses)]
            )
        lines = {k: e for each in self.formulas.values() for k, e in each.definitions.items()}
        # This may be the very slip that an audit should find, so it does not stop one.
        self.idle = [e.key for k, e in lines.items() if k not in used and k not in usual.shared]
        used |= {name for line in lines.values() for name in line.uses}
        used |= {name for tree in self._lengths.values() for name in tree.names}
        for name in self.example:
            if name not in used:
                raise ModelError(
                    f"parameters.{name}: nothing uses it; use it in a formula or the scenario, or "
                    "remove it"
                )
        for name in self.decisions:
            if name not in in_scenario:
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

        def moved_by(step: float) -> Point:
            value = typical[name]
            if isinstance(value, tuple):
                return typical | {name: tuple(each + step if each else each for each in value)}
            return typical | {name: value + step}

        moved = [moved_by(1e-4), moved_by(-1e-4)]
        valued = has_value(typical)
        return not any(
            self._template.is_valid(each) and (has_value(each) or not valued) for each in moved
        )


def _value(key: str, tree: Node, columns: Columns) -> Any:
    with at_key(key):
        lists = [name for name, each in columns.items() if isinstance(each, tuple)]
        if is_list(tree, lists):
            return value_at(tree, columns)
        return evaluate([tree], columns)[0]


def _or_else(points: Iterator[Point], other: Point) -> Iterator[Point]:
    yield next(points, other)
    yield from points
