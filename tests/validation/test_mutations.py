"""A small run of the mutation study in benchmarks/, and checks on the study itself."""

from dataclasses import replace

import pytest

from benchmarks.mutations.cache import ALONE, remembered
from benchmarks.mutations.mutants import Kind, mutants
from benchmarks.mutations.study import Group, Planted, study
from validation.audit.observer import Observer
from validation.claims import Settings
from validation.verdicts import Verdict


@pytest.mark.study
@pytest.mark.parametrize("model", ["eoq-npv", "two-echelon"])
def test_planted_errors_are_caught_and_the_right_form_is_not_accused(model):
    found = study(model, each_kind=2, points=16)
    counted = [each for each in found.trials if each.group is Group.EXACT]
    assert found.right.verdict is Verdict.AGREES
    assert len({each.mutant.kind for each in counted}) >= 4
    assert [each.mutant.label for each in counted if not each.caught] == []


def test_a_blunted_audit_fails_the_study(monkeypatch):
    monkeypatch.setattr("validation.verdicts.Tolerance.allowance", lambda *_: 1e30)
    trials = study("eoq", each_kind=1, points=4).trials
    assert any(each.group is Group.EXACT for each in trials)
    assert not any(each.caught for each in trials)


def test_naming_too_few_terms_or_too_many_is_a_miss():
    trial = next(each for each in study("eoq", each_kind=1, points=4).trials if each.caught)
    assert not replace(trial, named=frozenset()).caught
    assert not replace(trial, named=trial.named | {"innocent"}).caught


def test_an_error_in_the_source_is_planted_and_then_removed():
    case = Planted("eoq").case
    mutant = next(
        each
        for each in mutants([case])
        if each.kind is Kind.FACTOR and each.label.startswith("eoq.py") and "/ 2 ->" in each.label
    )
    # The lot is 200 and a unit costs 2.5 to hold.
    assert mutant.terms(case.parameters, case.policy)["holding"] == 500
    assert case.evaluate().terms["holding"] == 250


def test_a_remembered_simulation_gives_what_a_fresh_one_does():
    subject = Planted("newsvendor")
    point = subject.case.values()

    def terms(budget):
        settings = Settings(tolerance=1e-4, compute=ALONE)
        return Observer(subject, settings, budget)(point).agreement.terms

    with remembered():
        longer, shorter = terms(4), terms(3)
    assert shorter == terms(3) != longer
