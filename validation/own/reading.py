"""From the text in a model file to checked `Formulas`."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

from analytic import ModelError
from sim.errors import choices
from sim.expressions.names import VARIABLES
from sim.expressions.parsing import NAME, WORDS, parse
from sim.expressions.tree import ARGUMENTS, COMPARISONS, ExpressionError
from sim.scenario.parameters import WORDING, names_in
from validation.formulas.latex.naming import Vocabulary
from validation.formulas.latex.reading import is_latex, read_latex
from validation.formulas.written import Formulas, Line, misused_lists
from validation.own.cash import PROFIT, TOTAL

_HEAD = re.compile(rf"\s*({NAME.pattern})\s*(?:\(([^()]*)\))?\s*")

Texts = Mapping[str, tuple[str, str]]
"""For each name as the file writes it, its dotted key and its text."""


@contextmanager
def at_key(key: str) -> Iterator[None]:
    try:
        yield
    except ExpressionError as error:
        raise ModelError(f"{key}: {error}") from None


class Reader:
    """Reads any text of a file that has these `symbols`, `lists` and `definitions`."""

    def __init__(
        self, symbols: tuple[str, ...], lists: Mapping[str, int], definitions: Texts
    ) -> None:
        heads = {head: _head(head, key, symbols) for head, (key, _) in definitions.items()}
        names = [name for name, _ in heads.values()]
        for head, (name, _) in heads.items():
            if names.count(name) > 1:
                raise ModelError(f"{definitions[head][0]}: {name} is defined twice; rename one")
        functions = frozenset(name for name, arguments in heads.values() if arguments)
        listed = {heads[h][0] for h, (_, text) in definitions.items() if text.lstrip()[:1] == "["}
        self._words = Vocabulary(
            frozenset([*symbols, *names]), frozenset([*lists, *listed]), functions
        )
        self.readings: dict[str, str] = {}
        lines = {
            name: self.line(*definitions[head], arguments, VARIABLES)
            for head, (name, arguments) in heads.items()
        }
        self._base = Formulas(symbols, {}, lines, lists=lists)
        for line in lines.values():
            self._check(line, is_definition=True)

    def line(
        self,
        key: str,
        text: str,
        arguments: tuple[str, ...] = (),
        variables: tuple[str, ...] = (),
        is_condition: bool = False,
    ) -> Line:
        with at_key(key):
            if not is_latex(text):
                return Line(key, parse(text, self._words.functions), arguments)
            words = self._words.with_names([*arguments, *variables])
            tree = read_latex(text, words, is_condition=is_condition)
        self.readings[key] = str(tree)
        return Line(key, tree, arguments, is_latex=True)

    def formulas(self, terms: Texts, constraints: Texts, optimum: Texts) -> Formulas:
        if not terms or (len(terms) > 1 and {TOTAL, PROFIT} & terms.keys()):
            raise ModelError(f"formula: give its terms, or '{TOTAL}' or '{PROFIT}' alone")
        rules = tuple(self.line(*each, is_condition=True) for each in constraints.values())
        own, claimed = ({name: self.line(*e) for name, e in g.items()} for g in (terms, optimum))
        for line in (*own.values(), *rules, *claimed.values()):
            self._check(line)
        for rule in rules:
            if self._base.written_out(rule.tree).kind not in (*COMPARISONS, "and", "or", "not"):
                raise ModelError(f'{rule.key}: this is no condition; write one, as in "t1 <= T"')
        return replace(self._base, terms=own, constraints=rules, optimum=self._in_order(claimed))

    def in_plain(self, value: Any, key: str) -> Any:
        """Tables of a scenario, as the simulator reads them: with no LaTeX and no own function."""
        if isinstance(value, dict):
            return {
                name: e
                if name in WORDING and isinstance(e, str)
                else self.in_plain(e, f"{key}.{name}".lstrip("."))
                for name, e in value.items()
            }
        if isinstance(value, list):
            return [self.in_plain(each, f"{key}.{place}") for place, each in enumerate(value)]
        calls = isinstance(value, str) and "(" in value and names_in(value) & self._words.functions
        if not (is_latex(value) or calls):
            return value
        return self.without_calls(self.line(key, value, variables=VARIABLES))

    def without_calls(self, line: Line) -> str:
        keep = self._base.definitions.keys() - self._words.functions
        with at_key(line.key):
            return str(self._base.written_out(line.tree, keep))

    def _check(self, line: Line, is_definition: bool = False) -> None:
        """A definition may use a name, such as t, that has a meaning only where it is used."""
        with at_key(line.key):
            if line.arguments:
                return
            tree = self._base.written_out(line.tree)
            strays = tree.names - {*self._base.symbols}
            if not is_definition and strays:
                self._refuse(line, min(strays))
            for fault in () if is_definition else misused_lists(tree, self._base.lists):
                raise fault

    def _refuse(self, line: Line, name: str) -> None:
        used = (self._base.definitions.get(each) for each in sorted(self._base.needs(line.uses)))
        holder = next(each for each in (line, *used) if each and name in each.uses)
        node = next(e for e in holder.tree.walk() if e.kind == "name" and e.value == name)
        mend = "for a power of e, write exp(x)" if name == "e" else choices(name, self._words.names)
        if name in VARIABLES and holder is not line:
            mend = f'to give it a value, define a function, as in "I({name})" = …'
        with at_key(holder.key):
            raise node.fault(f"there is no name '{name[:40]}'; {mend}")

    def _in_order(self, claimed: Mapping[str, Line]) -> dict[str, Line]:
        needs = {k: self._base.written_out(e.tree).names & {*claimed} for k, e in claimed.items()}
        try:
            return {name: claimed[name] for name in TopologicalSorter(needs).static_order()}
        except CycleError as error:
            circle = error.args[1]
            raise ModelError(
                f"{claimed[circle[0]].key}: the claims run in a circle, {' -> '.join(circle)}; "
                "leave one out, and it is searched"
            ) from None


def _head(head: str, key: str, symbols: tuple[str, ...]) -> tuple[str, tuple[str, ...]]:
    """A definition's name, and a function's arguments."""
    found = _HEAD.fullmatch(head)
    arguments = (
        tuple(e.strip() for e in found[2].split(",")) if found and found[2] is not None else ()
    )
    if not found or not all(map(NAME.fullmatch, arguments)) or len({*arguments}) < len(arguments):
        raise ModelError(f'{key}: this is no name; use letters, digits and _, as in S or "I(t)"')
    if found[1] in (*VARIABLES, *WORDS, *(ARGUMENTS if arguments else ())):
        raise ModelError(f"{key}: expressions keep that name; choose another")
    if found[1] in symbols:
        raise ModelError(f"{key}: it is a parameter or a decision too; rename one")
    return found[1], arguments
