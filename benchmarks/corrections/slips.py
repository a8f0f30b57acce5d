"""Slips that an author could make in one formula.

They are made on Python's own syntax tree, and share nothing with the search for a correction. Some
destroy more than a small edit can bring back.
"""

import ast
import copy
from collections.abc import Iterator, Sequence
from enum import StrEnum


class Slip(StrEnum):
    """The errors that are planted, as the study's table names them."""

    SIGN = "sign"
    SYMBOL = "swapped symbol"
    DROPPED_FACTOR = "dropped factor"
    EXTRA_FACTOR = "extra factor"
    POWER = "power"
    COMPLEMENT = "x for 1 - x"
    OFF_BY_ONE = "n for n - 1"
    LIMIT = "limit"
    BOUND = "bound of a case"
    MISSING_SUMMAND = "missing summand"
    EXTRA_SUMMAND = "extra summand"
    CONSTANT = "constant"
    OPERATOR = "operator"
    BRACKETS = "lost brackets"
    FORGOTTEN_CASE = "forgotten case"
    SERIES = "truncated series"


_RANGED = ("sum", "integral")


def slips(text: str, symbols: Sequence[str]) -> Iterator[tuple[Slip, str]]:
    """Each slip of a formula in plain notation, as its new text."""
    tree = ast.parse(text.replace("^", "**"), mode="eval")
    nodes = list(ast.walk(tree))
    calls = [node for node in nodes if isinstance(node, ast.Call)]
    not_numbers = [call.func for call in calls]
    not_numbers += [call.args[1] for call in calls if _name(call) in _RANGED]
    not_numbers += [node.value for node in nodes if isinstance(node, ast.Subscript)]
    for place, node in enumerate(nodes):
        if isinstance(node, ast.expr) and not any(node is each for each in not_numbers):
            for slip, new in _at(node, symbols):
                yield slip, _with(tree, place, new)
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult | ast.Div):
            whole, inner = ast.unparse(tree), ast.unparse(node.right)
            if isinstance(node.right, ast.BinOp) and f" ({inner})" in whole:
                yield Slip.BRACKETS, whole.replace(f" ({inner})", f" {inner}", 1).replace("**", "^")


def _name(call: ast.Call) -> str:
    return ast.unparse(call.func)


def _with(tree: ast.Expression, place: int, text: str) -> str:
    changed = copy.deepcopy(tree)
    target, new = list(ast.walk(changed))[place], ast.parse(text, mode="eval").body

    class Swap(ast.NodeTransformer):
        def visit(self, node: ast.AST) -> ast.AST:
            return new if node is target else self.generic_visit(node)

    return ast.unparse(Swap().visit(changed)).replace("**", "^")


def _at(node: ast.expr, symbols: Sequence[str]) -> Iterator[tuple[Slip, str]]:
    own = f"({ast.unparse(node)})"
    if isinstance(node, ast.Compare):
        left, right = (f"({ast.unparse(each)})" for each in (node.left, node.comparators[0]))
        sign = ast.unparse(node).removeprefix(ast.unparse(node.left)).split()[0]
        bounds = (f"2 * {right}", f"{right} / 2", f"1.05 * {right}", *symbols[:3])
        yield from ((Slip.BOUND, f"{left} {sign} {bound}") for bound in bounds)
        yield Slip.BOUND, f"{right} {sign} {left}"
        return
    if isinstance(node, ast.Name | ast.Subscript):
        yield from ((Slip.SYMBOL, other) for other in symbols if other != ast.unparse(node))
        yield from ((Slip.OFF_BY_ONE, f"{own} {sign} 1") for sign in "+-")
        yield from ((Slip.POWER, f"{own}**2"), (Slip.COMPLEMENT, f"1 - {own}"))
    if isinstance(node, ast.Constant):
        others = (node.value + 1, 2 * node.value, round(1.1 * node.value, 6))
        yield from ((Slip.CONSTANT, str(each)) for each in others)
    if isinstance(node, ast.UnaryOp):
        yield Slip.SIGN, ast.unparse(node.operand)
    if isinstance(node, ast.BinOp):
        yield from _of_operation(node, symbols)
    if isinstance(node, ast.Call):
        yield from _of_call(node, symbols)
    if isinstance(node, ast.BinOp | ast.Call):
        factors = ("* 2", "/ 2", "* 3", *(f"{sign} {each}" for each in symbols for sign in "*/"))
        yield from ((Slip.EXTRA_FACTOR, f"{own} {factor}") for factor in factors)


def _of_operation(node: ast.BinOp, symbols: Sequence[str]) -> Iterator[tuple[Slip, str]]:
    left, right = (f"({ast.unparse(each)})" for each in (node.left, node.right))
    if isinstance(node.op, ast.Add | ast.Sub):
        is_sum = isinstance(node.op, ast.Add)
        yield Slip.SIGN, f"{left} {'-' if is_sum else '+'} {right}"
        yield (Slip.OFF_BY_ONE if right == "(1)" else Slip.MISSING_SUMMAND), left
        yield Slip.MISSING_SUMMAND, right if is_sum else f"-{right}"
        yield from ((Slip.EXTRA_SUMMAND, f"{ast.unparse(node)} + {each}") for each in symbols)
        if left == "(1)" and not is_sum:
            yield Slip.COMPLEMENT, right
    if isinstance(node.op, ast.Mult | ast.Div):
        is_product = isinstance(node.op, ast.Mult)
        yield Slip.DROPPED_FACTOR, left
        if isinstance(node.left, ast.Name) and is_product:
            yield Slip.DROPPED_FACTOR, right
        yield Slip.OPERATOR, f"{left} {'/' if is_product else '*'} {right}"
        yield Slip.SIGN, f"-{ast.unparse(node)}"
    if isinstance(node.op, ast.Pow):
        yield from ((Slip.POWER, each) for each in (left, f"{left}**({right} + 1)"))


def _of_call(node: ast.Call, symbols: Sequence[str]) -> Iterator[tuple[Slip, str]]:
    name, parts = _name(node), [f"({ast.unparse(each)})" for each in node.args]
    if name in _RANGED:
        for place in (2, 3):
            others = symbols if name == "integral" else ()
            for limit in (*others, "0", f"{parts[place]} + 1", f"{parts[place]} - 1"):
                yield (
                    Slip.LIMIT,
                    f"{name}({', '.join([*parts[:place], limit, *parts[place + 1 :]])})",
                )
    if name in ("min", "max"):
        yield Slip.OPERATOR, f"{'min' if name == 'max' else 'max'}({', '.join(parts)})"
        yield Slip.FORGOTTEN_CASE, parts[0]
    if name == "where":
        yield from ((Slip.FORGOTTEN_CASE, branch) for branch in parts[1:])
    if name == "exp":
        yield Slip.SERIES, f"1 + {parts[0]} + {parts[0]}**2 / 2"
    if name == "log":
        yield Slip.SERIES, f"({parts[0]} - 1) - ({parts[0]} - 1)**2 / 2"
