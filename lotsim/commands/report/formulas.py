"""A model file's formulas, as MathML, which a browser typesets with nothing to load."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from html import unescape
from xml.etree.ElementTree import Element, tostring

from sim.expressions.tree import Node
from validation.audit.repair import Repair
from validation.formulas.form import Formulas, Line
from validation.formulas.trees import symbol

_ATTRIBUTES = {"display", "stretchy", "fence", "form", "mathvariant", "width", "columnalign"}


@dataclass(frozen=True)
class Typeset:
    """`markup` is safe to put in a page. `plain` is the same formula as text."""

    label: str
    markup: str
    plain: str


def typeset(label: str, formulas: Formulas, line: Line, tree: Node | None = None) -> Typeset:
    """It is written anew from the tree, so none of a file's own text gets into the markup."""
    from latex2mathml.converter import convert_to_element

    tree = tree or line.tree
    *_, table, name = ("", *line.key.split("."))
    latex = formulas.in_latex(tree)
    if table in ("define", "optimum", "parameters"):
        head = symbol(name.partition("(")[0].strip())
        if line.arguments:
            head = Node("call", head.place, tuple(map(symbol, line.arguments)), head.value)
        latex = f"{formulas.in_latex(head)} = {latex}"
    latex = re.sub(r"(?<=[\w})] )(?=\\(ln|exp|sin|cos|min|max)\b)", r"\\,", latex)
    element = convert_to_element(latex, display="block")
    _tidy(element)
    return Typeset(label, tostring(element, encoding="unicode"), str(tree))


def _tidy(root: Element) -> None:
    for element in root.iter():
        element.text = element.text and unescape(element.text)
        element.attrib = {key: each for key, each in element.attrib.items() if key in _ATTRIBUTES}
        if element.tag == "mo" and element.text in ("(", ")") and "fence" not in element.attrib:
            element.set("stretchy", "false")


def all_typeset(formulas: Formulas) -> Iterator[Typeset]:
    """The terms, the definitions, the stated optimum and the constraints, in that order."""
    groups = {
        "": formulas.terms,
        "where": formulas.definitions,
        "stated optimum": formulas.optimum,
    }
    for label, lines in groups.items():
        for name, line in lines.items():
            yield typeset(label or name.replace("_", " "), formulas, line)
    yield from (typeset("subject to", formulas, line) for line in formulas.constraints)


def before_and_after(formulas: Formulas, repair: Repair) -> Iterator[Typeset]:
    """The line as written, where the repair replaces a part of it, and then as corrected."""
    if repair.in_place_of is not None:
        yield typeset(f"{repair.line.key} as written", formulas, repair.line)
    yield typeset(f"{repair.line.key} corrected", formulas, repair.line, repair.tree)
