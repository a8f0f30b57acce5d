"""Errors of the kinds that authors make, planted by rule in a formula's source or its inputs."""

import ast
import copy
import inspect
import itertools
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import partial
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

from analytic.model import Table
from validation.system import Case

Terms = Callable[[Table, Table], dict[str, float]]

# These stand for a mathematical library, which an author calls and does not derive.
_LIBRARIES = {"analytic.discounting", "analytic.poisson", "analytic.search", "analytic.model"}


class Kind(StrEnum):
    """The errors that are planted."""

    FACTOR = "dropped factor"
    SIGN = "sign"
    OFF_BY_ONE = "off by one"
    SWAP = "swapped rates"
    MOMENT = "wrong moment"
    MISSING = "missing term"


@dataclass(frozen=True)
class Mutant:
    """A form's `terms` with one error, which the `label` describes."""

    kind: Kind
    label: str
    terms: Terms


def mutants(cases: Sequence[Case]) -> list[Mutant]:
    """Every error that the rules allow in the lines that these cases run."""
    terms = cases[0].model.form(cases[0].form).terms
    found = list(_in_inputs(terms, cases[0]))
    for name in cases[0].evaluate().terms:
        found.append(Mutant(Kind.MISSING, f"no {name}", partial(_without, terms, name)))
    for function, lines in _lines_run(terms, cases).items():
        found += _in_source(terms, function, lines)
    return found


def _slips(node: ast.AST) -> Iterator[tuple[Kind, str]]:
    """What an author might have written in place of an expression."""
    text = ast.unparse
    match node:
        case ast.BinOp(left, ast.Mult(), right):
            yield from ((Kind.FACTOR, text(each)) for each in (left, right))
        case ast.BinOp(left, ast.Div(), _):
            yield Kind.FACTOR, text(left)
        case ast.BinOp(left, ast.Add() | ast.Sub(), ast.Constant(1)):
            yield Kind.OFF_BY_ONE, text(left)
        case ast.BinOp(left, ast.Add(), right):
            yield Kind.SIGN, f"({text(left)}) - ({text(right)})"
            yield from ((Kind.MISSING, text(each)) for each in (left, right))
        case ast.BinOp(left, ast.Sub(), right):
            yield Kind.SIGN, f"({text(left)}) + ({text(right)})"
            yield Kind.MISSING, text(left)
        case ast.UnaryOp(ast.USub(), operand) if not isinstance(operand, ast.Constant):
            yield Kind.SIGN, text(operand)
        case ast.Call(ast.Name("annuity"), [rate, period]):
            # Paid at the end of each period instead of its start.
            yield Kind.MOMENT, f"{text(node)} * {_exp(f'-({text(rate)}) * ({text(period)})')}"
        case ast.Call(ast.Name("growth") | ast.Attribute(_, "exp"), [exponent]):
            yield from ((Kind.MOMENT, each) for each in ("1.0", _exp(f"-({text(exponent)})")))
        case ast.Call(ast.Name("level" | "falling" | "rising"), [exponent]):
            # A flow valued at its end instead of its start.
            yield Kind.MOMENT, f"{text(node)} * {_exp(text(exponent))}"


def _exp(exponent: str) -> str:
    return f"2.718281828459045 ** ({exponent})"


def _lines_run(terms: Terms, cases: Sequence[Case]) -> dict[FunctionType, set[int]]:
    found: dict[FunctionType, set[int]] = {}

    def trace(frame: Any, event: str, _: Any) -> Any:
        module = frame.f_globals.get("__name__", "")
        if not module.startswith("analytic.") or module in _LIBRARIES:
            return None
        path = frame.f_code.co_qualname.split(".<")[0].split(".")
        owner: Any = sys.modules[module]
        for name in path:
            owner = getattr(owner, name, None)
        function = getattr(owner, "fget", None) or getattr(owner, "func", owner)
        # A remembered value would carry one mutant's error over to the next.
        if isinstance(function, FunctionType):
            found.setdefault(function, set()).add(frame.f_lineno)
        return trace

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        for case in cases:
            assert case.policy is not None
            terms(case.parameters, case.policy)
    finally:
        sys.settrace(before)
    return found


def _in_source(terms: Terms, function: FunctionType, lines: set[int]) -> Iterator[Mutant]:
    file = Path(inspect.getfile(function))
    tree = next(
        node
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.FunctionDef)
        and node.name == function.__name__
        and node.lineno >= function.__code__.co_firstlineno
        and node.lineno <= min(lines) + len(node.decorator_list)
    )
    # An error in a loop's own arithmetic might keep it from ending.
    loops = [loop for loop in ast.walk(tree) if isinstance(loop, ast.While)]
    looping = {node for loop in loops for node in ast.walk(loop)}
    for place, node in enumerate(ast.walk(tree)):
        if isinstance(node, ast.expr) and node.lineno in lines and node not in looping:
            for kind, slip in _slips(node):
                label = f"{file.name}:{node.lineno}: {ast.unparse(node)} -> {slip}"
                code = _rewritten(tree, place, slip)
                yield Mutant(kind, label, partial(_with_code, terms, function, code))


def _rewritten(tree: ast.FunctionDef, place: int, slip: str) -> CodeType:
    tree = copy.deepcopy(tree)
    target = next(itertools.islice(ast.walk(tree), place, None))

    class Swap(ast.NodeTransformer):
        def visit(self, node: ast.AST) -> Any:
            return ast.parse(slip, mode="eval").body if node is target else super().visit(node)

    module = compile(ast.unparse(Swap().visit(tree)), "<mutant>", "exec")
    return next(c for c in module.co_consts if isinstance(c, CodeType) and c.co_name == tree.name)


def _with_code(
    terms: Terms, function: FunctionType, code: CodeType, parameters: Table, policy: Table
) -> dict[str, float]:
    """The error is in place only while the terms are computed, so no scenario sees it."""
    right, function.__code__ = function.__code__, code
    try:
        return terms(parameters, policy)
    finally:
        function.__code__ = right


def _in_inputs(terms: Terms, case: Case) -> Iterator[Mutant]:
    """Two rates or two costs change places, or a whole number is one too large."""
    numbers = {key: each for key, each in case.parameters if isinstance(each, int | float)}
    for one, other in itertools.combinations(numbers, 2):
        if one.split("_")[-1] == other.split("_")[-1]:
            yield Mutant(Kind.SWAP, f"{one} <-> {other}", partial(_swapped, terms, one, other))
    for key, value in (numbers | case.policy_values()).items():
        if type(value) is int:
            yield Mutant(Kind.OFF_BY_ONE, f"{key} -> {key} + 1", partial(_one_more, terms, key))


def _swapped(
    terms: Terms, one: str, other: str, parameters: Table, policy: Table
) -> dict[str, float]:
    changes = {one: getattr(parameters, other), other: getattr(parameters, one)}
    return terms(parameters.model_copy(update=changes), policy)


def _one_more(terms: Terms, key: str, *tables: Table) -> dict[str, float]:
    return terms(
        *(t.model_copy(update={key: getattr(t, key) + 1}) if hasattr(t, key) else t for t in tables)
    )


def _without(terms: Terms, name: str, parameters: Table, policy: Table) -> dict[str, float]:
    return {key: value for key, value in terms(parameters, policy).items() if key != name}
