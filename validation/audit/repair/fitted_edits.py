"""Edits that are worked out from the simulation: a missing summand, or several missing factors.

For each node, it finds the value that would make the term right at each point. Then it asks
whether that value, or its ratio or its gap to the node's own, is a product of powers.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations, compress

import numpy as np

from sim.expressions.tree import Node
from sim.scenario.distributions import Floats
from validation.audit.repair.edits import Edit, negated, over, sites, symbols_for, times
from validation.formulas.form import Formulas, Line
from validation.formulas.library import is_list
from validation.formulas.trees import ONE, ZERO, make, number, replaced, symbol
from validation.formulas.values import QUICK, Columns, evaluate

_HOLE = "?"
_STEPS, _CLOSE, _SPARE, _MOST_PAIRS = 14, 1e-5, 5, 30


def fitted_edits(
    formulas: Formulas, line: Line, term: str, columns: Columns, truth: Floats
) -> Iterator[Edit]:
    """`columns` holds points at which the term is wrong, and `truth` its simulated values."""
    known = {*formulas.symbols}
    products = _Products(formulas, line, columns, len(truth))
    for site in sites(line.tree, line.arguments):
        own = formulas.written_out(site.node) if site.parent != "entry" else symbol(_HOLE)
        if site.variables or not own.names <= known or is_list(own, formulas.lists):
            continue
        opened = formulas.with_tree(line, replaced(line.tree, site.path, symbol(_HOLE)))
        value = np.broadcast_to(evaluate([own], columns, QUICK)[0], truth.shape)
        wanted = _solved(opened.written_out(opened.terms[term].tree), columns, truth, value)
        for sign, product in products.equal_to(wanted - value):
            if site.node == ZERO:
                new = product if sign > 0 else negated(product)
            else:
                new = make("+" if sign > 0 else "-", site.node, product)
            yield Edit(2 + product.size / 4, line, site.path, new)
        for sign, product in products.equal_to(wanted):
            yield Edit(
                2 + product.size / 4, line, site.path, product if sign > 0 else negated(product)
            )
        for sign, product in products.equal_to(wanted / value):
            above, *below = product.parts if product.kind == "/" else (product,)
            new = site.node if above == ONE else times(site.node, above)
            new = over(new, *below) if below else new
            yield Edit(2 + product.size / 4, line, site.path, new if sign > 0 else negated(new))


def _solved(tree: Node, columns: Columns, truth: Floats, start: Floats) -> Floats:
    """By the secant method; NaN where it finds nothing."""

    def excess(hole: Floats) -> Floats:
        row: Floats = evaluate([tree], {**columns, _HOLE: hole}, QUICK)[0] - truth
        return row

    old = np.where(np.isnan(start) | (start == 0), 1.0, start)
    new, at_old = 1.01 * old, excess(old)
    for _ in range(_STEPS):
        at_new = excess(new)
        going = (np.abs(at_new) > 1e-12 * np.abs(truth)) & (at_new != at_old)
        if not going.any():
            break
        step = np.where(going, at_new * (new - old) / (at_new - at_old), 0.0)
        old, at_old, new = new, at_new, new - step
    return np.where(np.abs(at_new) <= 1e-8 * np.abs(truth), new, np.nan)


class _Products:
    """A fraction, times powers of the symbols, times a power of at most one longer factor."""

    def __init__(self, formulas: Formulas, line: Line, columns: Columns, count: int) -> None:
        symbols = symbols_for(formulas, line)
        plain = [each for each in symbols if each.value not in formulas.definitions]
        allowed = {*formulas.lists, *(each.value for each in symbols)}
        nodes = (node for each in formulas.lines for node in each.tree.walk())
        longer = [
            e for e in nodes if e.kind not in ("number", "list", "*", "/") and e.names <= allowed
        ]
        longer = [each for each in longer if not is_list(each)]
        longer += [make(sign, ONE, each) for each in plain for sign in "+-"]
        longer += [make(s, *pair) for pair in combinations(symbols[:_MOST_PAIRS], 2) for s in "+-"]
        longer = [
            e
            for e in dict.fromkeys([*symbols, *longer])
            if e not in plain and e.value not in formulas.lists
        ]

        def logarithms(factors: Sequence[Node]) -> tuple[list[Node], Floats]:
            values = evaluate(list(map(formulas.written_out, factors)), columns, QUICK)
            logs = np.log(np.abs(np.broadcast_to(values, (len(factors), count))))
            usable = np.isfinite(logs).all(axis=1) & (np.ptp(logs, axis=1) > 1e-9)
            return list(compress(factors, usable)), logs[usable].T

        self._formulas, self._columns = formulas, columns
        self._plain, logs = logarithms(plain)
        self._design = np.column_stack([np.ones(count), logs])
        self._inverse = np.linalg.pinv(self._design)
        self._longer, self._longer_logs = logarithms(sorted(longer, key=lambda each: each.size))
        self._longer_rests = self._rest(self._longer_logs)

    def _rest(self, logs: Floats) -> Floats:
        """What the symbols alone do not explain."""
        rest: Floats = logs - self._design @ (self._inverse @ logs)
        return rest

    def equal_to(self, values: Floats) -> Iterator[tuple[float, Node]]:
        """Each with its sign."""
        logs = np.log(np.abs(values))
        if not np.isfinite(logs).all() or len(logs) < self._design.shape[1] + _SPARE:
            return
        rest, rests = self._rest(logs), self._longer_rests
        if np.abs(rest).max() < _CLOSE:
            yield from self._product(logs, {}, values)
            return
        powers = np.round(2 * (rest @ rests) / (rests * rests).sum(axis=0)) / 2
        fits = np.abs(rest[:, None] - powers * rests).max(axis=0) < _CLOSE
        for place in np.flatnonzero(fits)[:3]:
            left = logs - powers[place] * self._longer_logs[:, place]
            yield from self._product(left, {self._longer[place]: powers[place]}, values)

    def _product(
        self, logs: Floats, longer: dict[Node, float], values: Floats
    ) -> Iterator[tuple[float, Node]]:
        powers = np.round(2 * (self._inverse @ logs)[1:]) / 2
        constants = np.exp(logs - self._design[:, 1:] @ powers)
        if not 1e-6 < constants.mean() < 1e6 or np.ptp(constants) > _CLOSE * constants.mean():
            return
        fraction = Fraction(constants.mean()).limit_denominator(1000)
        if abs(fraction - constants.mean()) > 1e-7 * fraction:
            return
        factors = {number(fraction.numerator): 1.0} if fraction.numerator > 1 else {}
        factors |= {number(fraction.denominator): -1.0} if fraction.denominator > 1 else {}
        factors |= dict(zip(self._plain, powers, strict=True)) | longer
        above, below = (
            _multiplied({k: s * p for k, p in factors.items() if s * p > 0}) for s in (1, -1)
        )
        product = above if below == ONE else make("/", above, below)
        own = evaluate([self._formulas.written_out(product)], self._columns, QUICK)[0]
        yield float(np.sign(own[0] * values[0])), product


def _multiplied(powers: dict[Node, float]) -> Node:
    product = ONE
    for factor, power in powers.items():
        raised = make("sqrt", factor) if power == 0.5 else make("^", factor, number(power))
        raised = factor if power == 1 else raised
        product = raised if product == ONE else make("*", product, raised)
    return product
