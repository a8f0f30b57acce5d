"""From the text in a model file to checked `Formulas`."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from analytic import ModelError
from sim.errors import choices
from sim.expressions.names import VARIABLES
from sim.expressions.parser import NAME, WORDS, parse
from sim.expressions.tree import ARGUMENTS, COMPARISONS, ExpressionError, Node
from validation.formulas.form import Formulas, Line
from validation.formulas.latex.reader import is_latex, read_latex
from validation.formulas.latex.vocabulary import Vocabulary
from validation.formulas.library import LIBRARY, is_list, misused_lists
from validation.own.cash import PROFIT, TOTAL

_HEAD = re.compile(rf"\s*({NAME.pattern})\s*(?:\(([^()]*)\))?\s*")
_LISTED = re.compile(rf"\s*(\[|{'|'.join(k for k, e in LIBRARY.items() if e.gives_a_list)})")

Texts = Mapping[str, tuple[str, str]]
"""For each name as the file writes it, its dotted key and its text."""


@contextmanager
def at_key(key: str) -> Iterator[None]:
    """Turn a fault in an expression into a `ModelError` that names its key in the file."""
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
        functions |= LIBRARY.keys() - {*symbols, *names}
        listed = {heads[h][0] for h, (_, text) in definitions.items() if _LISTED.match(text)}
        self._words = Vocabulary(
            frozenset([*symbols, *names]), frozenset([*lists, *listed]), functions
        )
        self.readings: dict[str, str] = {}
        lines = {
            name: self.line(*definitions[head], arguments, VARIABLES)
            for head, (name, arguments) in heads.items()
        }
        self.formulas = Formulas(symbols, {}, lines, lists=lists)
        for line in lines.values():
            with at_key(line.key):  # This finds a circle.
                self.formulas.written_out(line.tree)

    def line(
        self,
        key: str,
        text: str,
        arguments: tuple[str, ...] = (),
        variables: tuple[str, ...] = (),
        is_condition: bool = False,
    ) -> Line:
        """Parse plain text or LaTeX. Its names are not checked until `checked`."""
        with at_key(key):
            if not is_latex(text):
                return Line(key, parse(text, self._words.functions), arguments)
            words = self._words.with_names([*arguments, *variables])
            tree = read_latex(text, words, is_condition=is_condition)
        self.readings[key] = str(tree)
        return Line(key, tree, arguments, is_latex=True)

    def with_claims(self, terms: Texts, constraints: Texts, optimum: Texts) -> Formulas:
        """The definitions with these terms, constraints and stated optimum, all checked."""
        if not terms or (len(terms) > 1 and {TOTAL, PROFIT} & terms.keys()):
            raise ModelError(f"formula: give its terms, or '{TOTAL}' or '{PROFIT}' alone")
        rules = tuple(self.line(*each, is_condition=True) for each in constraints.values())
        own, claimed = ({name: self.line(*e) for name, e in g.items()} for g in (terms, optimum))
        for line in (*own.values(), *rules):
            self.checked(line)
        for name, line in claimed.items():
            wants_list = name in self.formulas.lists
            if is_list(self.checked(line, wants_list), self.formulas.lists) != wants_list:
                raise ModelError(f"{line.key}: the decision is a list; give one")
        for rule in rules:
            if self.formulas.written_out(rule.tree).kind not in (*COMPARISONS, "and", "or", "not"):
                raise ModelError(f'{rule.key}: this is no condition; write one, as in "t1 <= T"')
        return replace(self.formulas, terms=own, constraints=rules, optimum=self._in_order(claimed))

    def without_calls(self, line: Line) -> str:
        """As plain text for the simulator, with the file's own functions written out."""
        keep = self.formulas.definitions.keys() - self._words.functions
        with at_key(line.key):
            return str(self.formulas.written_out(line.tree, keep))

    def checked(self, line: Line, may_be_list: bool = False) -> Node:
        """Written out: only its use gives a meaning to a name such as t in a definition."""
        with at_key(line.key):
            tree = self.formulas.written_out(line.tree)
            strays = tree.names - {*self.formulas.symbols, *line.arguments}
            if strays:
                self._refuse(line, min(strays))
            for fault in misused_lists(tree, self.formulas.lists, may_be_list):
                raise fault
        return tree

    def _refuse(self, line: Line, name: str) -> None:
        used = (
            self.formulas.definitions.get(each) for each in sorted(self.formulas.needs(line.uses))
        )
        holder = next(each for each in (line, *used) if each and name in each.uses)
        node = next(e for e in holder.tree.walk() if e.kind == "name" and e.value == name)
        fix = "for a power of e, write exp(x)" if name == "e" else choices(name, self._words.names)
        if name in VARIABLES and holder is not line:
            fix = f'to give it a value, define a function, as in "I({name})" = …'
        with at_key(holder.key):
            raise node.fault(f"there is no name '{name[:40]}'; {fix}")

    def _in_order(self, claimed: Mapping[str, Line]) -> dict[str, Line]:
        needs = {
            k: self.formulas.written_out(e.tree).names & {*claimed} for k, e in claimed.items()
        }
        try:
            return {name: claimed[name] for name in TopologicalSorter(needs).static_order()}
        except CycleError as error:
            circle = error.args[1]
            raise ModelError(
                f"{claimed[circle[0]].key}: the stated values depend on each other in a circle, "
                f"{' -> '.join(circle)}; leave one out, and it is searched"
            ) from None


def _head(head: str, key: str, symbols: tuple[str, ...]) -> tuple[str, tuple[str, ...]]:
    """A definition's name, and a function's arguments."""
    found = _HEAD.fullmatch(head)
    arguments: tuple[str, ...] = ()
    if found and found[2] is not None:
        arguments = tuple(each.strip() for each in found[2].split(","))
    if not found or not all(map(NAME.fullmatch, arguments)) or len({*arguments}) < len(arguments):
        raise ModelError(f'{key}: this is no name; use letters, digits and _, as in S or "I(t)"')
    if found[1] in (*VARIABLES, *WORDS) or (arguments and found[1] in (*ARGUMENTS, *LIBRARY)):
        raise ModelError(f"{key}: expressions keep that name; choose another")
    if found[1] in symbols:
        raise ModelError(f"{key}: it is a parameter or a decision too; rename one")
    return found[1], arguments
