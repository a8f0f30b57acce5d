"""The limits that a policy lies on: the ends of its ranges, and constraints with no room left."""

from collections.abc import Collection, Iterator, Mapping

from validation.formulas.form import Formulas
from validation.formulas.values import evaluate
from validation.ranges import Point, Range, show_value
from validation.system import Edge

_ON = 1e-7


def range_edges(decisions: Mapping[str, Range], values: Point) -> Iterator[Edge]:
    """Nothing lies below an amount of 0 or a count of 1, so those ends do not bind."""
    for key, span in decisions.items():
        if span.choices:
            continue
        for side, end in (("lower", span.low), ("upper", span.high)):
            is_natural = side == "lower" and end in ((0, 1) if span.whole else (0,))
            text = f"is the {side} end of its range"
            if not isinstance(values[key], tuple):
                if abs(values[key] - end) <= _ON * abs(end):
                    yield Edge(f"{key} = {show_value(values[key])} {text}", not is_natural)
            elif not is_natural and not (span.whole and (span.low, span.high) == (0, 1)):
                # The entries of a list of 0 and 1 are all on an end.
                entries = enumerate(values[key], 1)
                names = [f"{key}[{i}]" for i, e in entries if abs(e - end) <= _ON * abs(end)]
                if names:
                    yield Edge(f"{' = '.join(names)} = {show_value(end)} {text}", True)


def constraint_edges(
    formulas: Formulas, decisions: Collection[str], values: Point
) -> Iterator[Edge]:
    """Each inequality on the decisions whose two sides are equal at these values."""
    for line in formulas.constraints:
        tests = (e for e in line.tree.walk() if e.kind in ("<", "<=", ">", ">="))
        for test in tests:
            tree = formulas.written_out(test)
            if tree.names & {*decisions} and tree.names <= values.keys():
                left, right = evaluate(tree.parts, values)[:, 0]
                if abs(left - right) <= _ON * abs(right):
                    yield Edge(f"the constraint {test} has no room left", False)
