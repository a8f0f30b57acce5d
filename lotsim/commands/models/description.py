"""One model's symbols and formulas, as tables."""

from collections.abc import Iterator
from typing import Any

from lotsim.outputs.fields import described
from lotsim.outputs.tables import TextTable
from validation.formulas.form import Formulas, Line
from validation.ranges import Range
from validation.system import Case, System


def symbols_of(system: System[Any, Any]) -> list[TextTable]:
    """Its parameters and decisions with their meanings; for a model file, also their ranges."""
    model = system.model
    parameters, *lists = described(model.parameters(**model.example), "parameter")
    decisions = [(key, each.description or "") for key, each in model.policy.model_fields.items()]
    if not system.is_own:
        return [parameters, *lists, TextTable("", ("decision", "meaning"), decisions, 2)]
    given = [(*row, _span(system.range_of(row[0]))) for row in parameters.rows]
    chosen = [(*row, _span(system.range_of(row[0]))) for row in decisions]
    return [
        TextTable("", ("parameter", "meaning", "example", "range in an audit"), given, 2),
        TextTable("", ("decision", "meaning", "range"), chosen, 2),
    ]


def _span(span: Range | None) -> str:
    if span is None:
        return "half to twice"
    ends = f"{span.low:g} to {span.high:g}"
    return f"{ends}, whole" if span.whole else ends


def lines_of(formulas: Formulas, usual: Formulas | None = None) -> Iterator[tuple[str, Line]]:
    """Each formula with its label; beside the `usual` form, only those that differ."""
    groups = {"": formulas.terms, "where ": formulas.definitions, "best ": formulas.optimum}
    labelled = []
    for word, lines in groups.items():
        for name, line in lines.items():
            arguments = f"({', '.join(line.arguments)})" if line.arguments else ""
            labelled.append((word + name + arguments, line))
    labelled += [("subject to", line) for line in formulas.constraints]
    return (each for each in labelled if usual is None or each[1] not in usual.lines)


def formulas_of(system: System[Any, Any]) -> Iterator[TextTable]:
    """A table for each form. A model that is written in Python shows only its terms' names."""
    model = system.model
    for name, form in model.forms.items():
        is_usual = name == model.default_form
        formulas = system.formulas.get(name)
        if formulas:
            usual = None if is_usual else system.formulas[model.default_form]
            rows = [(label, str(line.tree)) for label, line in lines_of(formulas, usual)]
            title = model.value_name.capitalize() if is_usual else f"Form {name}: {form.summary}"
            yield TextTable(title, ("term", "formula"), rows, 2)
    if not system.formulas:
        parameters = model.parameters(**model.example)
        forms = [
            (name, form.summary, ", ".join(Case(system, parameters, name).evaluate().terms))
            for name, form in model.forms.items()
        ]
        yield TextTable(model.value_name.capitalize(), ("form", "is", "terms"), forms, 3)
