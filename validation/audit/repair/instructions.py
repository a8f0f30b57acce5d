"""A correction as an instruction, in the notation that the file uses."""

from collections.abc import Sequence
from dataclasses import dataclass

from sim.expressions.tree import Node
from validation.audit.repair.edits import Edit
from validation.formulas.form import Formulas, Line
from validation.formulas.trees import ZERO, node_at


@dataclass(frozen=True)
class Repair:
    """In the `line`, `write` goes `in_place_of` some text; for a new term, in place of none.

    The line then `reads` so, which is `tree`. That puts the `terms` right at all the points, of
    which so many were `fresh`. It is `exact` unless the system is random.
    """

    line: Line
    tree: Node
    write: str
    in_place_of: str | None
    reads: str
    terms: tuple[str, ...]
    fresh: int
    exact: bool

    @property
    def instruction(self) -> str:
        """One sentence that says what to write where."""
        if self.in_place_of is None:
            return f"Add the term {self.line.key.rpartition('.')[2]} = {self.write}."
        return f"In {self.line.key}, write {self.write} in place of {self.in_place_of}."

    def describe(self) -> str:
        """The instruction, the line as it then reads, and the evidence for it."""
        change = self.instruction + (
            "" if self.write == self.reads else f" It then reads {self.reads}."
        )
        closely = "" if self.exact else " within the tolerance"
        agree = "agree" if self.terms[1:] else "agrees"
        return (
            f"{change} With that, {_listed(self.terms)} {agree}{closely} at every point, and at "
            f"{self.fresh} new ones that played no part in the search."
        )


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def repair_from(
    formulas: Formulas, edit: Edit, terms: Sequence[str], fresh: int, exact: bool
) -> Repair:
    """It quotes the shortest part that is found once, and that needs no brackets to be replaced."""
    line, tree = edit.line, edit.tree

    def text(node: Node) -> str:
        return formulas.in_notation_of(line, node)

    before, after = (text(each).strip("$") for each in (line.tree, tree))
    for length in range(len(edit.path), -1, -1):
        part = node_at(line.tree, edit.path[:length])
        old, new = text(part), text(node_at(tree, edit.path[:length]))
        bare = old.strip("$"), new.strip("$")
        if part.parts and before.count(bare[0]) == 1 and before.replace(*bare) == after:
            break
    is_new = line.tree is ZERO
    return Repair(line, tree, new, None if is_new else old, text(tree), tuple(terms), fresh, exact)
