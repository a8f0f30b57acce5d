"""From LaTeX to a tree. What could be read in two ways is refused, since a guess could accuse an
author of an error that is ours.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

from sim.errors import choices
from sim.expressions.tree import (
    ARGUMENTS,
    BINDERS,
    COMPARISONS,
    DEEPEST,
    ExpressionError,
    Node,
    Place,
    too_deep,
)
from validation.formulas.latex.items import Item, items_of
from validation.formulas.latex.structures import (
    case_rows,
    differential_of,
    join_cases,
    split_at,
    without_punctuation,
)
from validation.formulas.latex.vocabulary import Vocabulary, joined, spellings
from validation.formulas.trees import ONE, ZERO

_BRACKETS = ("round", "square", "curly")
_FUNCTIONS = {f"\\{name}": name for name in ("exp", "log", "sin", "cos", "min", "max")}
_FUNCTIONS[r"\ln"] = "log"
_ACCENTS = {r"\bar": "bar", r"\overline": "bar", r"\hat": "hat", r"\tilde": "tilde"}
_ENDS_A_PRODUCT = {"+", "-", "and", "or", "end", ",", *COMPARISONS}
# In double quotes, TOML takes \f, \b, \t, \r and \n for control characters.
_LOST_BACKSLASH = re.compile(r"[\b\f]|\t(imes|heta|ext|au|frac)|\r(ight|ho)|\neq")
_HINTS = {
    r"\infty": "give a finite limit, beyond which the rest is too small to count",
    r"\pm": "choose one sign",
    r"\prod": r"write the product as \exp of a \sum of logarithms",
    r"\begin": "only cases are read; write the rest on one line",
    **dict.fromkeys((r"\dots", r"\cdots", r"\ldots"), r"write the series with \sum"),
    "!": "put brackets around what the factorial applies to",
    ",": "a decimal has a point, and a number has no commas",
    "'": "give the name without a prime",
}


def is_latex(text: object) -> bool:
    """Whether a value from a file is text that starts with $."""
    return isinstance(text, str) and text.lstrip().startswith("$")


def read_latex(text: str, vocabulary: Vocabulary, *, is_condition: bool = False) -> Node:
    """Text between $ signs. Raises `ExpressionError` at the first character that does not fit."""
    first = len(text) - len(text.lstrip().lstrip("$"))
    last = len(text.rstrip().rstrip("$"))
    end = Item("end", "", Place(text, max(last, first)), last)
    if not text.rstrip().endswith("$") or last < first:
        raise end.fault("the closing $ is missing; add it")
    lost = _LOST_BACKSLASH.search(text)
    if lost:
        reason = "a backslash was lost; in TOML, put LaTeX in single quotes"
        raise ExpressionError(Place(text, lost.start()), reason)
    items = without_punctuation(items_of(text, first, last))
    equals = [each for each in items if each.kind == "=="]
    if equals and not is_condition:
        raise equals[0].fault("this is an equation; give only its right side")
    return _Reader(items, vocabulary, end, 0).whole()


def _node(kind: str, item: Item, *parts: Node) -> Node:
    return Node(kind, item.place, parts)


class _Reader:
    """Reads the items of one bracket. `end` stands after the last."""

    def __init__(self, items: Sequence[Item], words: Vocabulary, end: Item, depth: int) -> None:
        if depth > DEEPEST // 2:
            raise too_deep(end.place)
        self._waiting, self._words, self._depth = [end, *reversed(items)], words, depth

    @property
    def _next(self) -> Item:
        return self._waiting[-1]

    def _take(self) -> Item:
        if self._next.kind == "end":
            raise self._next.fault("a number or a name is missing here; add it")
        return self._waiting.pop()

    def _inside(self, holder: Item, items: Sequence[Item], *more: str) -> Node:
        end = Item("end", "", replace(holder.place, index=holder.end - 1), holder.end)
        return _Reader(items, self._words.with_names(more), end, self._depth + 1).whole()

    def whole(self) -> Node:
        tree = self._chain(("or",), lambda: self._chain(("and",), self._comparison))
        if self._next.kind != "end":
            raise self._stray(self._next)
        return tree

    def _stray(self, item: Item) -> Exception:
        return item.fault(f"{item} cannot be read here; {_HINTS.get(item.kind, 'remove it')}")

    def _chain(self, signs: Sequence[str], operand: Callable[[], Node]) -> Node:
        tree = operand()
        while self._next.kind in signs:
            sign = self._take()
            tree = _node(sign.kind, sign, tree, operand())
        return tree

    def _comparison(self) -> Node:
        if self._next.kind == "not":
            return _node("not", self._take(), self._factor())
        tree = left = self._chain(("+", "-"), self._product)
        while self._next.kind in COMPARISONS:
            sign, right = self._take(), self._chain(("+", "-"), self._product)
            test = _node(sign.kind, sign, left, right)
            tree, left = test if tree is left else _node("and", sign, tree, test), right
        return tree

    def _product(self) -> Node:
        tree = last = self._signed()
        divided = False
        while self._next.kind not in _ENDS_A_PRODUCT:
            item = self._next
            if item.kind in ("*", "/"):
                self._take()
                divided = item.kind == "/"
                if divided and self._next.kind == r"\sum":
                    raise item.fault(r"it is not clear where this sum ends; use \frac")
                last = self._signed()
                tree = _node(item.kind, item, tree, last)
                continue
            factor = self._factor()
            if divided:
                raise item.fault(
                    r"a/bc may be a/(bc) or (a/b)c; use \frac, or put the divisor in brackets"
                )
            if item.kind == "number":
                raise item.fault(rf"{item} follows a factor with no sign; write \cdot, or _ or ^")
            if item.kind == r"\frac" and _is_numeral(last) and all(map(_is_numeral, factor.parts)):
                raise item.fault(r"this may be a mixed number or a product; write + or \cdot")
            tree, last = _node("*", item, tree, factor), factor
        return tree

    def _signed(self) -> Node:
        if self._next.kind not in ("+", "-"):
            return self._factor()
        sign = self._take()
        return self._factor() if sign.kind == "+" else _node("negate", sign, self._factor())

    def _factor(self) -> Node:
        item = self._take()
        if item.kind in _FUNCTIONS or (item.kind == "text" and self._is_function(item)):
            return self._function(item)
        if item.kind in (r"\sum", r"\int"):
            return self._sum(item) if item.kind == r"\sum" else self._integral(item)
        if item.kind in _ACCENTS or spellings(item):
            item = self._resolve(item)
        return (
            self._named(item) if item.kind in ("name", "list") else self._raised(self._atom(item))
        )

    def _raised(self, base: Node) -> Node:
        if self._next.kind == "!":
            mark = self._take()
            if self._next.kind == "==" and mark.touches(self._next):
                raise mark.fault(r"this may be a factorial or 'not equal'; write \ne, or a space")
            base = _node("factorial", mark, base)
        if self._next.kind != "^":
            return base
        sign, power = self._take(), self._argument()
        if [each.kind for each in power.items] == ["+"]:
            return _node("max", sign, base, ZERO)
        if self._next.kind == "^":
            raise self._next.fault("there are two powers; put braces around the one that is inside")
        return _node("^", sign, base, self._inside(power, power.items))

    def _argument(self, takes_a_digit: bool = False) -> Item:
        """A group; or as in TeX, one character or command."""
        item = self._take()
        if item.kind == "group":
            return item
        if item.kind == "number" and len(item.text) > 1:
            if not (takes_a_digit and item.text.isdecimal()):
                raise item.fault(f"only the first digit of {item} would count; put it in braces")
            self._waiting.append(replace(item, text=item.text[1:]))
            item = replace(item, text=item.text[0])
        if item.items or item.kind == "-":
            raise item.fault("only one character of this would count; put all of it in braces")
        return replace(item, kind="group", items=(item,))

    def _atom(self, item: Item) -> Node:
        kind = item.kind
        if kind == "number":
            after = item.place.text[item.end : item.end + 3].replace("+", "").replace("-", "")
            if after[:1] in ("e", "E") and after[1:2].isdecimal():
                raise item.fault(r"this may be a power of ten; write 2 \times 10^{-3}, or \cdot")
            if len(item.text) > 300:
                raise item.fault("the number is too long; use a shorter one")
            return Node("number", item.place, value=float(item.text))
        if kind == r"\frac":
            above, below = self._argument(takes_a_digit=True), self._argument()
            return _node("/", item, *(self._inside(each, each.items) for each in (above, below)))
        if kind == r"\sqrt":
            degree = self._take() if self._next.kind == "square" else None
            argument = self._argument()
            body = self._inside(argument, argument.items)
            if degree is None:
                return _node("sqrt", item, body)
            return _node("^", item, body, _node("/", item, ONE, self._inside(degree, degree.items)))
        if kind == "|":
            inner = []
            while self._next.kind not in ("|", "end"):
                inner.append(self._take())
            return _node("abs", item, self._inside(self._take(), inner))
        if kind in ("floor", "ceil", "abs"):
            return _node(kind, item, self._inside(item, item.items))
        if kind == "cases":
            rows = [[e and self._inside(item, e) for e in row] for row in case_rows(item)]
            return join_cases(item, rows)
        if kind == "group":
            return self._group(item)
        if kind not in _BRACKETS:
            raise self._stray(item)
        return self._inside(item, item.items)

    def _group(self, item: Item) -> Node:
        """Braces do not show on the page, so they may not decide how it is read."""
        halves = split_at(item.items, r"\over")
        if len(halves) == 2:
            return _node("/", item, *(self._inside(item, each) for each in halves))
        tree = self._inside(item, item.items)
        is_one = len(item.items) == 1 or (len(item.items) == 3 and item.items[0].kind == r"\frac")
        is_bare = tree.kind in ("+", "-", "/", "negate") or (
            tree.kind == "*" and self._next.kind == "^"
        )
        if is_bare and not is_one and self._is_among_others(item):
            raise item.fault("braces do not print, so this looks like another formula; use ( )")
        return tree

    def _is_among_others(self, item: Item) -> bool:
        before = item.place.text[: item.place.index].rstrip()[-1:]
        return self._next.kind not in _ENDS_A_PRODUCT or before not in "${([+&"

    def _resolve(self, first: Item) -> Item:
        """Put the names that some letters stand for in their place, and take the first."""
        if first.kind in _ACCENTS:
            mark = replace(first, kind="text", text=_ACCENTS[first.kind])
            letter = self._argument().items
            names = joined(spellings(letter[0]), [mark]) if len(letter) == 1 else []
            known = [name for name in names if any(e.startswith(name) for e in self._words.names)]
            first = replace(mark, text=next(iter(known + names), mark.text))
        run = [first]
        while first.kind == "letter" and run[-1].touches(self._next) and self._is_in_a_name(run):
            run.append(self._take())
        if [each.kind for each in self._waiting[:-5:-1]][::2] == ["^", "_"]:  # x^2_1 is x_1^2.
            self._waiting[-4:] = [*self._waiting[-2:], *self._waiting[-4:-2]]
        subscript = None
        if self._next.kind == "_":
            self._take()
            subscript = self._argument()
        *before, last = self._words.split(run, subscript.items if subscript else None)
        if last.kind == "list" and subscript:
            last = replace(last, items=(subscript,))
        self._waiting += [last, *before[::-1]]
        return self._take()

    def _is_in_a_name(self, run: Sequence[Item]) -> bool:
        if self._next.kind != "number":
            return self._next.kind == "letter"
        ending = run[-1].text + self._next.text
        return any(ending in name for name in self._words.names)

    def _named(self, item: Item) -> Node:
        name, words, following = item.text, self._words, self._next
        tree = Node("name", item.place, value=name)
        if item.kind == "list" or (name in words.lists and following.kind == "square"):
            place = item.items[0] if item.items else self._take()
            return self._raised(_node("entry", item, tree, self._inside(place, place.items)))
        is_upright = any(
            each in item.place.text[item.place.index : item.end] for each in ("rm", "text")
        )
        if name == "e" and (name not in words.names or is_upright):
            if following.kind != "^":
                raise item.fault(f"there is no name 'e'; {choices('e', words.names)}")
            power = self._raised(tree)
            return _node("exp", item, power.parts[1]) if power.kind == "^" else power
        if name == "e" and following.kind == "^" and item.end == item.place.index + 1:
            raise item.fault(
                r"e may be your parameter or Euler's number; write \mathit{e} or \mathrm{e}"
            )
        if name in words.functions or (name in ("Phi", "phi") and name not in words.names):
            if following.kind not in _BRACKETS:
                raise item.fault(f"there is no number '{name}'; a function needs its argument")
            parts = self._listed(self._take())
            if name in words.functions:
                return self._raised(Node("call", item.place, parts, name))
            return self._raised(self._applied("cdf" if name == "Phi" else "pdf", item, parts))
        if following.kind in _BRACKETS[:2] and self._holds_one_thing(following):
            raise item.fault(
                f"{name}{str(following)[1:-1]} may be a function or a product; write \\cdot, or "
                f'define the function, as in "{name}(x)" = …'
            )
        return self._raised(tree)

    def _holds_one_thing(self, bracket: Item) -> bool:
        is_flat = all(each.kind == "group" or not each.items for each in bracket.items)
        # Reading each bracket twice would double the work at every level.
        is_short = is_flat and all(not e.items for each in bracket.items for e in each.items)
        return is_short and not self._inside(bracket, bracket.items).parts

    def _is_function(self, item: Item) -> bool:
        known = item.text in ARGUMENTS or f"\\{item.text}" in _FUNCTIONS
        return known and item.text not in self._words.names

    def _listed(self, bracket: Item, *more: str) -> tuple[Node, ...]:
        return tuple([self._inside(bracket, each, *more) for each in split_at(bracket.items, ",")])

    def _applied(self, name: str, item: Item, parts: tuple[Node, ...]) -> Node:
        least, most = ARGUMENTS[name]
        if not least <= len(parts) <= most or (name in BINDERS and parts[1].kind != "name"):
            raise item.fault(f"{name} cannot take these {len(parts)} argument(s); it needs {least}")
        return _node(name, item, *parts)

    def _scripts(self) -> dict[str, Item]:
        scripts: dict[str, Item] = {}
        while self._next.kind in {"_", "^"} - scripts.keys():
            sign = self._take()
            scripts[sign.kind] = self._argument()
        return scripts

    def _function(self, item: Item) -> Node:
        name = _FUNCTIONS.get(item.kind) or _FUNCTIONS.get(f"\\{item.text}", item.text)
        scripts = {sign: self._inside(each, each.items) for sign, each in self._scripts().items()}
        if ("_" in scripts and name != "log") or scripts.get("^", ONE).kind == "negate":
            raise item.fault(f"it is not clear what {item} with this script means; write it out")
        if self._next.kind in (*_BRACKETS, "group"):
            bracket = self._take()
            while _wraps_a_bracket(bracket):
                bracket = bracket.items[0]
            variable = split_at(bracket.items, ",")[1:2] if name in BINDERS else []
            parts = self._listed(bracket, *(e for v in variable if v for e in spellings(v[0])[:1]))
            if self._next.kind == "^" and name in ("log", "sin", "cos"):
                raise self._next.fault("the power may be of the argument or of all; add brackets")
        else:
            if self._next.kind in (*_FUNCTIONS, r"\sum", r"\int", "text"):
                raise item.fault(f"it is not clear what {item} applies to; add brackets")
            parts = (self._factor(),)
            if self._next.kind not in _ENDS_A_PRODUCT:
                raise item.fault(f"it is not clear how far {item} reaches; add brackets")
        tree = self._applied(name, item, parts)
        tree = _node("/", item, tree, _node("log", item, scripts["_"])) if "_" in scripts else tree
        return self._raised(_node("^", item, tree, scripts["^"]) if "^" in scripts else tree)

    def _limits(self, item: Item, example: str) -> tuple[Item, Node]:
        scripts = self._scripts()
        if len(scripts) < 2:
            raise item.fault(f"{item} needs both its limits, as in {example}")
        return scripts["_"], self._inside(scripts["^"], scripts["^"].items)

    def _sum(self, item: Item) -> Node:
        """Its body is the product that follows it."""
        example = r"\sum_{i=1}^{n}"
        below, last = self._limits(item, example)
        if len(below.items) < 3 or below.items[1].kind != "==" or not spellings(below.items[0]):
            raise below.fault(f"the sum's counter is not clear; write it as in {example}")
        name, first = spellings(below.items[0])[0], self._inside(below, below.items[2:])
        body: list[Item] = []
        while self._next.kind not in _ENDS_A_PRODUCT or (body and body[-1].kind in ("*", "/")):
            body.append(self._take())
            if body[-1].kind == r"\int":
                rest = self._waiting[:0:-1]
                body += [self._take() for _ in range(differential_of(body[-1], rest) + 2)]
        counter = Node("name", below.place, value=name)
        return _node("sum", item, self._inside(item, body, name), counter, first, last)

    def _integral(self, item: Item) -> Node:
        below, high = self._limits(item, r"\int_0^T")
        body = [self._take() for _ in range(differential_of(item, self._waiting[:0:-1]))]
        self._take()  # The d of dt.
        mark = self._take()
        name = spellings(mark)[0]
        variable = Node("name", mark.place, value=name)
        inner = self._inside(mark, body, name) if body else ONE
        return _node("integral", item, inner, variable, self._inside(below, below.items), high)


def _wraps_a_bracket(item: Item) -> bool:
    return item.kind == "group" and len(item.items) == 1 and item.items[0].kind in _BRACKETS


def _is_numeral(node: Node) -> bool:
    return (node.parts[0] if node.kind == "negate" else node).kind == "number"
