"""A formula as a sum of parts in the decisions alone, and the blocks that those parts fall into."""

import itertools
import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sim.expressions.evaluator import Evaluator
from sim.expressions.operations import ON_ARRAYS, Values
from sim.expressions.tree import BINDERS, Node
from validation.formulas.form import Formulas, Line
from validation.formulas.library import call, is_list
from validation.formulas.trees import ONE, ZERO, make, number
from validation.formulas.values import QUICK, Columns, evaluate, value_at
from validation.ranges import Point, Range

SMALL = 3
"""A block of up to so many decisions is not taken further apart."""

_LONGEST_SUM, _MOST_PRODUCTS, _MOST_LINKS = 1000, 2000, 3
# What keeps a policy off the border of a strict inequality, as a share of its limit.
_STRICT = 2e-8


class Limit(NamedTuple):
    """The `parts` may add up to `most`."""

    parts: tuple[Node, ...]
    most: float

    def usage_of(self, block: "Problem") -> Node:
        """The sum of those parts that the block's decisions settle."""
        return added([each for each in self.parts if each.names <= block.ranges.keys()])

    def excess_at(self, point: Point) -> float:
        """By what share the policy breaks it; negative if there is room left."""
        used = np.array([in_floats(each, point) for each in self.parts])
        return float((used.sum() - self.most) / (abs(used).sum() or 1.0))


class Rule(NamedTuple):
    """A constraint. An inequality is one of the `limits` too, and an equation two."""

    condition: Node
    limits: tuple[Limit, ...]


@dataclass(frozen=True)
class Problem:
    """The least of `constant` and the `parts` together, under the `rules`, within the `ranges`."""

    parts: Sequence[Node]
    rules: Sequence[Rule]
    ranges: Mapping[str, Range]
    constant: float = 0.0

    @cached_property
    def cost(self) -> Node:
        """Without the constant, which would only drown the last digits."""
        return added(self.parts)

    @cached_property
    def condition(self) -> Node:
        """That all the rules hold."""
        return _joined("and", [rule.condition for rule in self.rules] or [ONE])

    @cached_property
    def limits(self) -> list[Limit]:
        """Those of all the rules."""
        return [limit for rule in self.rules for limit in rule.limits]

    @cached_property
    def formulas(self) -> Formulas:
        """As a file would have it, with each part as a term."""
        terms = {
            str(place): Line("formula", each) for place, each in enumerate(self.parts or [ZERO])
        }
        rules = tuple(Line("constraints", rule.condition) for rule in self.rules)
        return Formulas(tuple(self.ranges), terms, constraints=rules)

    def costs(self, columns: Columns) -> Values:
        """Infinite where there is no value, or a rule is broken."""
        costs, holds = in_floats(self.cost, columns), in_floats(self.condition, columns)
        return np.where((abs(holds) > 0) & np.isfinite(costs), costs, np.inf)

    def cost_at(self, point: Point | None) -> float:
        """Infinite if there is no point."""
        return math.inf if point is None else self.costs(as_columns([point])).item()

    def size_at(self, point: Point) -> float:
        """What a share of the cost is taken of: the sizes of the parts, which may cancel."""
        columns = as_columns([point])
        return float(np.nansum([abs(in_floats(each, columns)).item() for each in self.parts]))

    def holding(self, point: Point) -> "Problem":
        """With these decisions fixed."""
        ranges = {name: span for name, span in self.ranges.items() if name not in point}
        rules = [rule.condition for rule in self.rules]
        return problem_of([*self.parts, number(self.constant)], rules, ranges, point)

    def policies(self) -> list[Point]:
        """All that there are, if every decision is whole."""
        axes = (range(int(span.low), int(span.high) + 1) for span in self.ranges.values())
        return [dict(zip(self.ranges, each, strict=True)) for each in itertools.product(*axes)]

    def components(self) -> list["Problem"]:
        """Problems that share no decision and no rule."""
        ties = [each.names for each in (*self.parts, *(rule.condition for rule in self.rules))]
        return [self._only(names) for names in _connected(self.ranges, ties)]

    def blocks(self) -> tuple[list["Problem"], list[Rule]]:
        """Problems that share no decision, and the rules that still tie them together."""
        blocks = [self._only(names) for names in _connected(self.ranges, self._ties())]
        blocks = [each._with_own_rules() for each in blocks]
        own = {id(rule) for block in blocks for rule in block.rules}
        return blocks, [rule for rule in self.rules if id(rule) not in own]

    @cached_property
    def links(self) -> tuple[str, ...]:
        """The few decisions without which a large block falls into small ones, if there are any."""
        links: list[str] = []
        while len(self.ranges) > SMALL and len(links) < _MOST_LINKS:
            ties = [each - {*links} for each in {*self._ties()}]
            counts = Counter(name for each in ties if len(each) > 1 for name in each)
            links.append(max(self.ranges, key=counts.__getitem__))
            groups = self._groups_without(links)
            if len(groups) > 1 and max(map(len, groups)) <= SMALL:
                return tuple(links)
        return ()

    def branches(self) -> tuple["Problem", list["Problem"]]:
        """What depends on the `links` alone, and what each group of other decisions adds."""
        if not self.links:
            return self, []
        branches = []
        for names in self._groups_without(self.links):
            own = self._only({*names, *self.links})
            parts = [each for each in own.parts if each.names & names]
            rules = [each for each in own.rules if each.condition.names & names]
            branches.append(Problem(parts, rules, self._only(names).ranges))
        return self._only(self.links), branches

    def _groups_without(self, links: Collection[str]) -> list[set[str]]:
        rest = [name for name in self.ranges if name not in links]
        return _connected(rest, [each - {*links} for each in self._ties()])

    def _ties(self) -> Iterator[frozenset[str]]:
        yield from (each.names for each in self.parts)
        for rule in self.rules:
            tied = rule.limits[0].parts if rule.limits else [rule.condition]
            yield from (each.names for each in tied)

    def _only(self, names: Collection[str]) -> "Problem":
        return Problem(
            [each for each in self.parts if each.names <= {*names}],
            [each for each in self.rules if each.condition.names <= {*names}],
            {name: span for name, span in self.ranges.items() if name in names},
        )

    def _with_own_rules(self) -> "Problem":
        """Without the rules that reach into several of its branches."""
        if not self.links:
            return self
        groups = self._groups_without(self.links)
        rules = [e for e in self.rules if sum(bool(e.condition.names & g) for g in groups) < 2]
        return replace(self, rules=rules)


def problem_of(
    costs: Iterable[Node],
    conditions: Iterable[Node],
    ranges: Mapping[str, Range],
    known: Columns,
    splits: bool = True,
) -> Problem:
    """A `known` name has a number, a list of numbers, or a tree that stands in its place.

    Unless it `splits` them, the costs are the parts.
    Raises `ExpressionError` if the trees are too large once their sums are written out.
    """
    parts, constant = _separated([_folded(each, known) for each in costs], splits)
    rules = [_rule(e) for each in conditions for e in _clauses(_folded(each, known))]
    # A rule on no decision is kept only if it is broken.
    rules = [e for e in rules if e.condition.names or not abs(in_floats(e.condition, {})) > 0]
    return Problem(parts, rules, ranges, constant)


def added(parts: Sequence[Node]) -> Node:
    """Their sum, as a shallow tree."""
    return _joined("+", parts or [ZERO])


def as_columns(points: Sequence[Point]) -> dict[str, Values]:
    """An array for each decision."""
    return {name: np.array([each[name] for each in points], float) for name in points[0]}


def in_floats(tree: Node, columns: Columns) -> Values:
    """The value for arrays of any shapes that fit together, with no bound on its rounding."""
    shape = np.broadcast_shapes(*{np.shape(each) for each in columns.values()})
    with np.errstate(all="ignore"):
        found = Evaluator(QUICK, max(math.prod(shape), 1), call).value(tree, columns)[0]
    return np.broadcast_to(found, shape)


def _joined(kind: str, parts: Sequence[Node]) -> Node:
    half = len(parts) // 2
    return (
        make(kind, _joined(kind, parts[:half]), _joined(kind, parts[half:])) if half else parts[0]
    )


def _folded(tree: Node, known: Columns) -> Node:
    """With all that is known worked out, and each sum of a known length written out."""
    if tree.kind == "name" and tree.value in known:
        return _as_tree(known[tree.value])
    if not tree.parts:
        return tree
    if all(name in known and _is_numbers(known[name]) for name in tree.names):
        found = _constant(tree, {name: known[name] for name in tree.names})
        if found is not None:
            return found
    if tree.kind in BINDERS:
        body, variable, *ends = tree.parts
        ends = [_folded(each, known) for each in ends]
        if tree.kind == "sum" and all(e.kind == "number" and e.value % 1 == 0 for e in ends):
            steps = range(int(ends[0].value), int(ends[1].value) + 1)
            if len(steps) <= _LONGEST_SUM:
                return added([_folded(body, {**known, variable.value: step}) for step in steps])
        free = {name: each for name, each in known.items() if name != variable.value}
        return tree.with_parts(_folded(body, free), variable, *ends)
    return _simplified(tree.with_parts(*[_folded(each, known) for each in tree.parts]))


def _is_numbers(value: Any) -> bool:
    return all(map(_is_numbers, value)) if isinstance(value, tuple) else not isinstance(value, Node)


def _constant(tree: Node, known: Columns) -> Node | None:
    if tree.kind == "entry" and not any(each.parts for each in tree.parts):
        return None  # It is quicker to pick it.
    if is_list(tree):
        return _as_tree(tuple(np.ravel(each)[0] for each in value_at(tree, known)))
    value = evaluate([tree], known)[0, 0]
    # An infinity has no value alone, but may have one further up.
    return None if np.isnan(value) else number(value)


def _as_tree(value: Any) -> Node:
    if isinstance(value, list | tuple):
        return make("list", *map(_as_tree, value))
    return value if isinstance(value, Node) else number(value)


def _simplified(tree: Node) -> Node:
    first, last = tree.parts[0], tree.parts[-1]
    if tree.kind == "entry" and first.kind == "list" and last.kind == "number":
        is_there = last.value % 1 == 0 and 1 <= last.value <= len(first.parts)
        return first.parts[int(last.value) - 1] if is_there else tree
    if tree.kind == "call" and tree.value == "len" and all(e.kind == "name" for e in first.parts):
        return number(len(first.parts)) if first.kind == "list" else tree
    if tree.kind == "where" and first.kind == "number" and not math.isnan(first.value):
        return tree.parts[1] if first.value else last
    if tree.kind in ON_ARRAYS and all(each.kind == "number" for each in tree.parts):
        return number(in_floats(tree, {}).item())
    return tree


def _separated(trees: list[Node], splits: bool = True) -> tuple[list[Node], float]:
    """The parts of a sum that depend on some decision, and what the others come to."""
    parts = _summands(added(trees)) if splits else trees
    constant = in_floats(added([each for each in parts if not each.names]), {})
    return [each for each in parts if each.names], constant.item()


def _summands(tree: Node) -> list[Node]:
    """A product is multiplied out only where that may set decisions apart."""
    kind, parts = tree.kind, tree.parts
    if kind in ("+", "-", "negate"):
        kept = [] if kind == "negate" else _summands(parts[0])
        last = _summands(parts[-1])
        return kept + (last if kind == "+" else [make("negate", each) for each in last])
    if kind not in ("*", "/") or len(tree.names) <= (2 if all(e.names for e in parts) else 1):
        return [tree]
    lefts, rights = _alike(parts[0]), _alike(parts[1]) if kind == "*" else [parts[1]]
    if len(lefts) * len(rights) > _MOST_PRODUCTS:
        return [tree]
    return [make(kind, left, right) for left in lefts for right in rights]


def _alike(tree: Node) -> list[Node]:
    """The summands, with those of the same decisions put together again."""
    groups: dict[frozenset[str], list[Node]] = {}
    for each in _summands(tree) if len(tree.names) > 1 else [tree]:
        groups.setdefault(each.names, []).append(each)
    return [added(each) for each in groups.values()] if len(groups) > 1 else [tree]


def _clauses(condition: Node) -> list[Node]:
    if condition.kind != "and":
        return [condition]
    return [clause for each in condition.parts for clause in _clauses(each)]


def _rule(condition: Node) -> Rule:
    orders = {"<": [1], "<=": [1], ">": [-1], ">=": [-1], "==": [1, -1]}.get(condition.kind, [])
    limits = []
    for order in orders:
        parts, constant = _separated([make("-", *condition.parts[::order])])
        if not math.isfinite(constant):
            is_no_limit = constant < 0 and len(orders) == 1
            return Rule(ONE if is_no_limit else condition, ())
        margin = _STRICT * abs(constant) if condition.kind in ("<", ">") else 0.0
        limits.append(Limit(tuple(parts), -constant - margin))
    return Rule(condition, tuple(limits))


def _connected(names: Iterable[str], ties: Iterable[frozenset[str]]) -> list[set[str]]:
    groups = {name: {name} for name in names}
    for tie in set(ties):
        joined = set[str]().union(*(groups[name] for name in tie))
        groups.update(dict.fromkeys(joined, joined))
    return list({id(each): each for each in groups.values()}.values())
