"""The values that scenarios and formulas go by: in floats, and in more digits where it matters."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from sim.expressions.calculator import Calculator, OutOfReachError, converted
from sim.expressions.digits import precisely
from sim.expressions.evaluator import EXACT, ROUGH, Accuracy, Call, Columns, Evaluator, at_points
from sim.expressions.operations import ONE_ENTRY, Values
from sim.expressions.rounding import Rounded
from sim.expressions.tree import BINDERS, ExpressionError, Node

# An error that matters to nothing; and the share that will do when more digits are out of reach.
_NEGLIGIBLE, _BEARABLE = 1e-300, 1e-8


def values_at(
    trees: Sequence[Node], columns: Columns, accuracy: Accuracy = EXACT, call: Call | None = None
) -> Values:
    """A row for each tree and a column for each point, with NaN where there is no value.

    `EXACT` holds each value to its own size. Otherwise the trees count as the terms of one sum.
    """
    values, errors = _in_floats(trees, columns, accuracy, call)
    if accuracy.rounding < math.inf:
        for row, point in np.argwhere(_in_doubt(values, errors, accuracy)).tolist():
            own = {name: at_points(columns[name], point) for name in trees[row].names}
            found = float(values[row, point]), float(errors[row, point])
            values[row, point] = _refined(trees[row], own, *found, accuracy, call)
    values[np.isinf(values)] = np.nan
    return values


def is_delicate(trees: Sequence[Node], columns: Columns, call: Call | None = None) -> bool:
    """Whether at some point the sum of the trees comes near needing more digits in a search."""
    values, errors = _in_floats(trees, columns, ROUGH, call)
    return bool(_in_doubt(values / 4, errors, ROUGH).any())


def constant(tree: Node) -> float:
    """The value of a tree with no names. `ExpressionError` says why there is none."""
    if tree.kind == "number":
        return float(tree.value)
    if tree.depth == 2 and tree.kind not in BINDERS:  # One operation loses no digits.
        return float(Calculator().value(tree, {}))
    found = float(values_at([tree], {})[0, 0])
    if math.isnan(found):
        raise fault_in(tree)
    # NumPy's last digit depends on the processor, and that of a scenario's number should not.
    if _is_closed_form(tree):
        with suppress(ExpressionError):
            plain = float(Calculator().value(tree, {}))
            if abs(plain - found) <= EXACT.rounding * abs(found):
                return plain
    return found


def fault_in(tree: Node) -> ExpressionError:
    """Why a tree with no names has no value."""
    try:
        Calculator().value(tree, {})
    except ExpressionError as error:
        return error
    return tree.fault(
        "rounding takes too many of its digits, and more are out of reach; "
        "write it so that it does not subtract nearly equal numbers"
    )


def _is_closed_form(tree: Node) -> bool:
    return not any(node.kind in ("integral", "root") for node in tree.walk())


def _in_floats(
    trees: Sequence[Node], columns: Columns, accuracy: Accuracy, call: Call | None
) -> Rounded:
    flat = (e for each in columns.values() for e in (each if isinstance(each, tuple) else [each]))
    count = max((each.size for each in flat if isinstance(each, np.ndarray)), default=1)
    values, errors = np.empty((2, len(trees), count))
    if not count:
        return values, errors
    scope = converted(columns, _as_floats)
    with np.errstate(all="ignore"):
        for row, tree in enumerate(trees):
            value, error = Evaluator(accuracy, count, call).value(tree, scope)
            if isinstance(value, tuple):
                raise tree.fault(ONE_ENTRY)
            values[row], errors[row] = value, error
    return values, errors


def _as_floats(column: Values) -> Values:
    return column.astype(float, copy=False) if isinstance(column, np.ndarray) else float(column)


@np.errstate(all="ignore")
def _in_doubt(values: Values, errors: Values, accuracy: Accuracy) -> Values:
    if accuracy == EXACT:
        is_close = errors <= accuracy.rounding * abs(values) + _NEGLIGIBLE
        return ~(is_close & np.isfinite(values))
    # A search passes over the points at which floats overflow.
    return errors > accuracy.rounding * abs(values).sum(axis=0) + _NEGLIGIBLE


def _refined(
    tree: Node, point: Columns, value: float, error: float, accuracy: Accuracy, call: Call | None
) -> float:
    """The value from many digits, unless that from floats is as good as the inputs allow.

    So 3 * x - 1 stays 0 if x is the float that stands for a third, which is a little smaller.
    """
    try:
        precise = precisely(tree, point, call)
        if abs(precise - value) <= accuracy.rounding * abs(precise) / 10:
            return value
        if accuracy != EXACT:
            return precise
        nudged = [precisely(tree, point, call, nudge) for nudge in (1, -1)]
    except OutOfReachError:
        return value if error <= _BEARABLE * abs(value) else math.nan
    except ExpressionError:  # It lies at the edge of where it has a value, or beyond.
        return value
    least, spread = sorted(abs(each - precise) for each in nudged)
    if not math.isfinite(value):
        return precise if spread <= _BEARABLE * abs(precise) else math.nan
    # An integral's last digits depend on the order of a sum, so they stand only beside a jump.
    is_at_jump = least < 1e-3 * spread and abs(precise) > 1e-10 * abs(value)
    if abs(value - precise) <= 2 * spread and (is_at_jump or _is_closed_form(tree)):
        return value
    return precise if abs(precise) > spread else 0.0
