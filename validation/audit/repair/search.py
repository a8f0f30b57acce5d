"""Trying edits on the points that were simulated, and confirming the best on fresh ones."""

import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from sim.expressions.tree import BINDERS, ExpressionError, Node
from validation.audit.points import is_corner, sample
from validation.audit.regions import Mask
from validation.audit.repair.edits import Edit, edits_of, larger_edits
from validation.audit.repair.evidence import Evidence, values_of
from validation.audit.repair.fitted_edits import fitted_edits
from validation.audit.repair.instructions import Repair, repair_from
from validation.audit.subject import Observation, Subject
from validation.formulas.form import Formulas, Line
from validation.formulas.library import is_list, misused_lists
from validation.formulas.trees import ZERO
from validation.formulas.values import QUICK, QUICKEST, ROUGH, Accuracy, Columns, columns_from
from validation.ranges import Point

UNCLAIMED = "unclaimed_"
_POOL, _FITTED, _ROUNDS, _MOST_RIVALS = 256, 48, 3, 16
# The fewest fresh points at which a correction must be right where the formula is wrong.
_FEWEST = 3
# The operations that one kind of edit may take for one term, which is some ten seconds.
_MOST_WORK, _A_BINDER = 3_000_000, 150

Weigh = Callable[[Sequence[Observation], Sequence[str]], Evidence]
"""From some observations and the names of the terms, to what an edit must meet."""


class _Candidate(NamedTuple):
    """The `formulas` after the edit, and the wrong terms that it `fixes`."""

    edit: Edit
    formulas: Formulas
    fixes: tuple[str, ...]

    @property
    def rank(self) -> tuple[float, ...]:
        """One slip that explains several terms comes before any that explains fewer."""
        edit = self.edit
        # 1 / (1 - x) may hold as well as 1 + x, but a sign is the likelier slip.
        old, new = (sum(e.kind == "/" for e in tree.walk()) for tree in (edit.line.tree, edit.tree))
        growth = edit.tree.size - edit.line.tree.size
        return -len(self.fixes), edit.size, growth, abs(new - old), len(edit.path)


class Repairer:
    """`formulas` are the subject's, with the repairs so far. Each is confirmed on about `effort`
    fresh points.
    """

    def __init__(
        self,
        subject: Subject,
        observations: Sequence[Observation],
        observe: Callable[[list[Point]], list[Observation]],
        effort: int,
        seed: int,
    ) -> None:
        assert subject.formulas is not None
        self.formulas = subject.formulas
        self._subject, self._observe, self._effort, self._seed = subject, observe, effort, abs(seed)
        self._seen = list(observations)

    def repair(self, terms: Sequence[str], weigh: Weigh = Evidence) -> list[Repair]:
        """For as many as it can of these terms. A missing one is called `unclaimed_…`."""
        self._weigh = weigh
        for name in (name for name in terms if name.startswith(UNCLAIMED)):
            category, _, stock = name.removeprefix(UNCLAIMED).partition("_at_")
            has_namesake = sum(each.startswith(f"{UNCLAIMED}{category}_at_") for each in terms) > 1
            own_name = f"{stock}_{category}" if has_namesake else category
            line = Line(f"formula.{own_name}", ZERO)
            self.formulas = replace(self.formulas, terms={**self.formulas.terms, name: line})
        self._evidence, repairs = self._weigh(self._seen, list(self.formulas.terms)), list[Repair]()
        if not self._evidence.points:
            return repairs
        tried: set[tuple[str, Node]] = set()
        with np.errstate(all="ignore"):
            # A term with two slips may be left with one, once another term's repair is made.
            for name in (*terms, *terms):
                state = name, self.formulas.tree_of(name)
                if state not in tried and not self._agrees(self.formulas, name):
                    tried.add(state)
                    repair = self._for_term(name)
                    if repair:
                        repairs.append(repair)
        return repairs

    def _agrees(self, formulas: Formulas, name: str) -> bool:
        return self._evidence.agrees(name, formulas.tree_of(name))

    def _for_term(self, name: str) -> Repair | None:
        formulas, evidence = self.formulas, self._evidence
        needed = formulas.needs(formulas.terms[name].uses) - formulas.shared
        lines = [formulas.terms[name], *(e for k, e in formulas.definitions.items() if k in needed)]
        self._wrong = [each for each in formulas.terms if not self._agrees(formulas, each)]
        places = np.flatnonzero(~evidence.agreement(name, formulas.tree_of(name))).tolist()
        # At a corner, values are round and equal by chance, which lets wrong edits through.
        typical = sorted(places, key=lambda i: is_corner(self._subject.ranges, evidence.points[i]))
        chosen = typical[:_FITTED]
        data = columns_from([evidence.points[i] for i in chosen]), evidence.truth[name][chosen]
        sources = [partial(edits_of, formulas)]
        if not evidence.only_typing[name]:
            fitted = partial(fitted_edits, formulas, term=name, columns=data[0], truth=data[1])
            sources += [fitted, partial(larger_edits, formulas)]
        for source in sources:
            edits = (edit for line in lines for edit in _until_fault(source(line)))
            edits = (edit for edit in edits if evidence.admits(edit))
            found = self._survivors(name, sorted(edits, key=lambda each: each.size), typical)
            if found:
                break
        return self._confirmed(name, sorted(found, key=lambda each: each.rank)[:_MOST_RIVALS])

    def _survivors(
        self, name: str, edits: Iterable[Edit], wrong: Sequence[int]
    ) -> list[_Candidate]:
        """Nearly all edits fail at a single point, so that is tried first, and roughly."""
        evidence, found = self._evidence, list[_Candidate]()
        before = values_of(self.formulas.tree_of(name), evidence.columns, QUICK)
        gaps = np.nan_to_num(
            np.abs(before - evidence.truth[name]) / evidence.doubt[name], nan=np.inf
        )
        place = evidence.probe_among(name, wrong[:16], gaps)
        probe, truth = columns_from([evidence.points[place]]), evidence.truth[name][place]
        work = sum(
            _A_BINDER if e.kind in BINDERS else 1 for e in self.formulas.tree_of(name).walk()
        )
        has_lists = self.formulas.lists or any(is_list(e.tree) for e in self.formulas.lines)
        room = evidence.doubt[name][place] + 1e-3 * abs(truth)
        accuracy = _probing_accuracy(self.formulas.tree_of(name), probe, room)
        for edit in itertools.islice(edits, _MOST_WORK // work):
            if any(
                len(e.fixes) == len(self._wrong) and e.edit.size + 0.15 < edit.size for e in found
            ):
                break
            try:
                edited = self.formulas.with_tree(edit.line, edit.tree)
                tree = edited.tree_of(name)
                if not tree.names <= probe.keys() or (
                    has_lists and any(misused_lists(tree, edited.lists))
                ):
                    continue
                is_near = abs(values_of(tree, probe, accuracy)[0] - truth) <= room
                if not (is_near and self._agrees(edited, name)):
                    continue
                fixes = self._fixed(edited)
                if fixes:
                    found.append(_Candidate(edit, edited, fixes))
            except ExpressionError:
                continue
        return found

    def _fixed(self, edited: Formulas) -> tuple[str, ...]:
        """No term at all, if the edit spoils one that was right."""
        changed = [
            name for name in edited.terms if edited.tree_of(name) != self.formulas.tree_of(name)
        ]
        right = [name for name in changed if self._agrees(edited, name)]
        return tuple(right) if {*changed} - {*right} <= {*self._wrong} else ()

    def _confirmed(self, name: str, candidates: list[_Candidate]) -> Repair | None:
        for _ in range(_ROUNDS):
            if not candidates:
                break
            best, *rivals = candidates
            self._seed += 1
            fresh = self._weigh(
                self._observe(self._to_try(name, best, rivals)), list(self.formulas.terms)
            )
            self._seen += fresh.observations
            self._evidence = self._weigh(self._seen, list(self.formulas.terms))
            candidates = [
                e for e in candidates if all(self._agrees(e.formulas, t) for t in e.fixes)
            ]
            if not (fresh.points and candidates) or candidates[0] is not best:
                continue
            telling = ~fresh.agreement(name, self.formulas.tree_of(name))
            is_open = self._evidence.tells_edits_apart and self._has_equals(name, candidates)
            if telling.sum() >= _FEWEST and not is_open:
                is_exact = not any(self._evidence.is_noisy[each] for each in best.fixes)
                repair = repair_from(
                    self.formulas, best.edit, best.fixes, len(fresh.points), is_exact
                )
                self.formulas = best.formulas
                return repair
        return None

    def _pool(self) -> list[Point]:
        return sample(self._subject.ranges, lambda _: True, _POOL, self._seed + 1)[::-1]

    def _to_try(self, name: str, best: _Candidate, rivals: Sequence[_Candidate]) -> list[Point]:
        """Points in each case of the edited formula, and where it differs from the others."""
        subject, effort = self._subject, self._effort
        aimed = subject.aimed(self._seed, best.formulas)
        pool = [*self._pool(), *aimed, *subject.aimed(self._seed + _ROUNDS)]
        used, columns = {repr(each.point) for each in self._seen}, columns_from(pool)
        own = best.formulas.tree_of(name)

        def where(tree: Node | None, count: int) -> Iterator[Point]:
            apart = _differ(own, tree, columns) if tree else [True] * len(pool)
            new = (each for each in itertools.compress(pool, apart) if repr(each) not in used)
            return itertools.islice(filter(subject.allows, new), count)

        points = [*where(self.formulas.tree_of(name), effort // 2 + 1), *where(None, effort)]
        points += [
            *aimed[:effort],
            *(p for e in rivals for p in where(e.formulas.tree_of(name), 2)),
        ]
        return list({repr(each): each for each in points if repr(each) not in used}.values())

    def _has_equals(self, name: str, candidates: Sequence[_Candidate]) -> bool:
        """Whether another formula fits as well: in the ranges, or where a fixed value is moved."""
        best, *rivals = candidates
        fixed = [key for key, span in self._subject.ranges.items() if not span.varies]
        points = [each.point for each in self._evidence.observations[-self._effort :]]
        moved = [e | {key: 1.07**i * e[key] for i, key in enumerate(fixed, 1)} for e in points]
        columns = columns_from([*points, *moved])
        return any(
            _differ(best.formulas.tree_of(name), each.formulas.tree_of(name), columns).any()
            for each in rivals
            if each.rank[:1] == best.rank[:1] and each.edit.size < best.edit.size + 0.15
        )


def _probing_accuracy(tree: Node, probe: Columns, room: float) -> Accuracy:
    """Where rounding moves the wrong term by much of the `room`, it would hide the right edit."""
    rounding = abs(values_of(tree, probe, QUICK)[0] - values_of(tree, probe, ROUGH)[0])
    return ROUGH if rounding > room / 100 else QUICKEST


def _differ(one: Node, other: Node, columns: Columns) -> Mask:
    count = max(np.size(each[0] if isinstance(each, tuple) else each) for each in columns.values())
    own, rival = (np.broadcast_to(values_of(each, columns, ROUGH), count) for each in (one, other))
    differ: Mask = ~np.isclose(
        own, rival, rtol=1e-6, atol=1e-9 * np.nanmedian(np.abs(own))
    ) & ~np.isnan(own)
    return differ


def _until_fault(edits: Iterator[Edit]) -> Iterator[Edit]:
    try:
        yield from edits
    except ExpressionError:
        return
