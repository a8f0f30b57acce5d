"""From a tree to LaTeX that reads back as the same tree."""

import re
from collections.abc import Collection

import numpy as np

from sim.expressions.tree import COMPARISONS, PRECEDENCE, Node
from validation.formulas.latex.vocabulary import GREEK, SPELT_OUT
from validation.formulas.trees import UNDEFINED

_SIGNS = {"<=": r"\le", ">=": r"\ge", "==": "=", "!=": r"\ne", "and": r"\land", "or": r"\lor"}
_FENCES = {"abs": ("|", "|"), "floor": (r"\lfloor", r"\rfloor"), "ceil": (r"\lceil", r"\rceil")}
_COMMANDS = {"log": r"\ln", **{name: f"\\{name}" for name in ("exp", "sin", "cos", "min", "max")}}
_NORMAL = {"cdf": "Phi", "pdf": "phi"}
_ENDS_IN_WORD = re.compile(r"\\mathit\{[^{}]*\}$")
_SUBSCRIPTED = re.compile(rf"({'|'.join(GREEK)}|[^\W\d_])(?:_([^\W_]+)|([0-9]+|[^\W\d_]))?")
_PRODUCT, _POWER, _ATOM = PRECEDENCE["*"], PRECEDENCE["^"], 10


def as_latex(tree: Node, names: Collection[str], lists: Collection[str]) -> str:
    """The file's own `names` and `lists` decide what would be ambiguous, such as e or D_1."""
    return _Writer(names, lists).text(tree)


class _Writer:
    def __init__(self, names: Collection[str], lists: Collection[str]) -> None:
        self._names, self._lists = names, lists

    def text(self, node: Node) -> str:
        kind, parts = node.kind, node.parts
        if kind == "number":
            return np.format_float_positional(node.value, trim="-")
        if kind == "name":
            return self._name(node.value)
        if kind == "/":
            return rf"\frac{{{self.text(parts[0])}}}{{{self.text(parts[1])}}}"
        if kind == "*":
            return self._product(*parts)
        if kind == "^":
            base = r"\mathit{e}" if str(parts[0]) == "e" else self._within(parts[0], _ATOM)
            return f"{base}^{{{self.text(parts[1])}}}"
        if kind in ("negate", "not"):
            return ("-" if kind == "negate" else r"\lnot ") + self._within(parts[0], _POWER)
        if kind in PRECEDENCE:
            rank = PRECEDENCE[kind]
            left = self._within(parts[0], rank + 1 if kind in COMPARISONS else rank)
            right = self._within(parts[1], rank + 1)
            signed = kind in "+-" and right.startswith("-")
            return f"{left} {_SIGNS.get(kind, kind)} {_bracketed(right) if signed else right}"
        return self._function(node)

    def _function(self, node: Node) -> str:
        kind, texts = node.kind, [self.text(part) for part in node.parts]
        if kind in _FENCES:
            return rf"\left{_FENCES[kind][0]} {texts[0]} \right{_FENCES[kind][1]}"
        if kind == "factorial":
            is_bare = node.parts[0].kind in ("name", "number") and not texts[0].startswith("-")
            return f"{texts[0] if is_bare else _bracketed(texts[0])}!"
        if kind == "sqrt":
            return rf"\sqrt{{{texts[0]}}}"
        if kind == "exp" and "e" not in self._names:
            return f"e^{{{texts[0]}}}"
        if kind == "list":
            return rf"\left[{', '.join(texts)}\right]"
        if kind == "entry":
            is_clear = "_" not in texts[0] and f"{texts[0]}{texts[1]}" not in self._names
            return f"{texts[0]}_{{{texts[1]}}}" if is_clear else f"{texts[0]}[{texts[1]}]"
        if kind == "where" and _is_condition(node.parts[0]):
            return self._cases(node)
        if kind == "sum":
            body = self._within(node.parts[0], _PRODUCT)
            body = _bracketed(body) if body.startswith("-") else body
            return rf"\sum_{{{self._variable(node)}={texts[2]}}}^{{{texts[3]}}} {body}"
        if kind == "integral":
            body = self._within(node.parts[0], _PRODUCT)
            return (
                rf"\int_{{{texts[2]}}}^{{{texts[3]}}} {body} \,\mathrm{{d}}{self._variable(node)}"
            )
        name = self._name(node.value) if kind == "call" else _COMMANDS.get(kind)
        if kind in _NORMAL and not {_NORMAL[kind], GREEK[_NORMAL[kind]]} & {*self._names}:
            name = f"\\{_NORMAL[kind]}"
        return (name or rf"\operatorname{{{kind}}}") + _bracketed(", ".join(texts))

    def _variable(self, binder: Node) -> str:
        name = binder.parts[1].value
        return self._name(name) if len(name) == 1 or name in GREEK else _word(name)

    def _cases(self, node: Node) -> str:
        rows = []
        while node.kind == "where" and _is_condition(node.parts[0]):
            condition, value, node = node.parts
            rows.append(rf"{self.text(value)} & \text{{if }} {self.text(condition)}")
        if node != UNDEFINED:
            rows.append(rf"{self.text(node)} & \text{{otherwise}}")
        return r"\begin{cases} " + r" \\ ".join(rows) + r" \end{cases}"

    def _product(self, left: Node, right: Node) -> str:
        first, second = self._within(left, _PRODUCT), self._within(right, _POWER)
        if left.kind == "sum":
            first = _bracketed(first)
        needs_sign = second[0].isdecimal() or (
            first[-1].isdecimal() and second.startswith(r"\frac")
        )
        # A word beside a symbol would read as one longer word.
        needs_sign |= bool(_ENDS_IN_WORD.search(first)) or second.startswith(r"\mathit")
        return f"{first} \\cdot {second}" if needs_sign else f"{first} {second}"

    def _within(self, node: Node, least: int) -> str:
        """In brackets, unless it binds at least so tightly."""
        text, kind = self.text(node), node.kind
        rank = _POWER if kind in ("/", "exp", "log", "sin", "cos", "where", "integral") else _ATOM
        rank = PRECEDENCE[kind] if kind in PRECEDENCE and kind != "/" else rank
        rank = _PRODUCT if kind == "sum" or (text.startswith("-") and rank > _PRODUCT) else rank
        return text if rank >= least else _bracketed(text)

    def _name(self, name: str) -> str:
        found = _SUBSCRIPTED.fullmatch(name)
        if name in GREEK or not found:
            return f"\\{name}" if name in GREEK else _word(name)
        base, mark = SPELT_OUT.get(found[1], found[1]), found[2] or found[3]
        twins = {f"{found[1]}{mark}", f"{found[1]}_{mark}"} - {name}
        if mark and (twins & {*self._names} or found[1] in self._lists):
            return _word(name)
        mark = mark and (f"\\{mark}" if mark in GREEK else mark)
        return (f"\\{base}" if base in GREEK else base) + (f"_{{{mark}}}" if mark else "")


def _word(name: str) -> str:
    escaped = name.replace("_", r"\_")
    return rf"\mathit{{{escaped}}}"


def _is_condition(node: Node) -> bool:
    return node.kind in (*COMPARISONS, "and", "or", "not")


def _bracketed(text: str) -> str:
    is_tall = any(each in text for each in (r"\frac", r"\sum", r"\int", r"\begin"))
    return rf"\left({text}\right)" if is_tall else f"({text})"
