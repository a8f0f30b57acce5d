"""The correction of a stated optimum, and the cases in which none may be offered."""

from collections import Counter
from dataclasses import replace

import pytest

import lotsim
from benchmarks.stated_optima import Study, models
from lotsim.inputs.sources import case_from, read
from tests.validation.test_regret import EOQ, only_lots, shop
from validation.audit.guide import Guide
from validation.audit.optimum import screen
from validation.audit.points import sample
from validation.audit.repair.optimum import restate
from validation.audit.subject import Subject
from validation.claims import Settings


def optimum_of(data, points=6, **options):
    return lotsim.audit(data, points=points, workers=1, **options)._report.optimum


def corrections(found):
    return {each.line.key: each.reads for each in found.repairs}


def changed(name, table, **lines):
    data = models()[name]
    return data | {table: data[table] | lines}


def test_a_two_that_is_missing_from_a_lot_with_screening_is_put_back():
    """The least of K D / (y (1 - p)) + h y ((1 - p) / 2 + p D / (x (1 - p))) needs 2 D / x."""
    bracket = r"1 - p - \frac{D}{x}\left(1 - \frac{1}{1-p}\right)"
    data = shop(
        "x = 4000, c = 900, p = { value = 0.02, range = [0.01, 0.3] }",
        formula='ordering = "K*D/(Q*(1-p))", purchase = "c*D/(1-p)", '
        'holding = "h*Q*(1-p)/2 + h*p*Q*D/(x*(1-p))"',
        supply='unit_cost = "c", good_fraction = "1-p", screening = { rate = "x" }',
        top=f"""constraints = ["D <= x*(1-p)"]
        optimum.Q = '$\\sqrt{{\\frac{{2KD}}{{h(1-p)\\left[{bracket}\\right]}}}}$'""",
    )
    found = optimum_of(data)
    (repair,) = found.repairs
    assert found.verdict == "differs"
    assert repair.write.startswith(r"$\frac{2 D}{x}")
    assert repair.in_place_of.startswith(r"$\frac{D}{x}")
    assert repair.describe() in found.paragraphs()
    assert found.to_dict()["corrected"]


@pytest.mark.study
@pytest.mark.parametrize(
    ("name", "table", "key", "wrong"),
    [
        ("backorders", "optimum", "Q", "sqrt(2*K*D*(h - b)/(h*b))"),  # B is right, given Q.
        ("backorders", "optimum", "B", "h/(h + b)"),
        ("production", "define", "H", "h*(1 + D/P)"),
        ("small-store", "optimum", "Q", "sqrt(2*K*D/h)"),
        ("pallets", "optimum", "n", "sqrt(K*D/h)/u"),
    ],
)
def test_only_the_wrong_line_is_corrected_and_to_the_textbooks(name, table, key, wrong):
    data = changed(name, table, **{key: wrong})
    found = corrections(optimum_of(data))
    assert list(found) == [f"{table}.{key}"]
    mended = changed(name, table, **{key: found[f"{table}.{key}"]})
    for changes in ({}, {"K": 777, "h": 1.3}):
        ours, right = (
            lotsim.solve(e, overrides=changes, method="claimed") for e in (mended, models()[name])
        )
        assert ours.policy == pytest.approx(right.policy)


@pytest.mark.study
def test_an_optimum_that_is_right_for_the_wrong_terms_is_corrected_with_them():
    wrong_terms = 'ordering = "K*D/Q", holding = "h*Q"'
    found = optimum_of(shop(formula=wrong_terms, top='optimum.Q = "sqrt(K*D/h)"'))
    assert corrections(found) == {"optimum.Q": "sqrt(2 * K * D / h)"}
    right = optimum_of(shop(formula=wrong_terms, top='optimum.Q = "sqrt(2*K*D/h)"'))
    assert (right.verdict, right.to_dict()["beaten"]) == ("agrees", 0)


@pytest.mark.study
def test_no_correction_is_invented_for_an_optimum_that_is_an_approximation():
    data = shop(
        "theta = 0.3",
        "T = { range = [0.05, 1.0] }",
        'ordering = "K/T", holding = "h*D*(exp(theta*T) - 1 - theta*T)/(theta^2*T)"',
        policy='kind = "cycle", period = "T", cover = "next"',
        top='optimum.T = "sqrt(2*K/(D*h))"',
        stock='deterioration = { kind = "exponential", rate = "theta" }',
    )
    found = optimum_of(data)
    assert (found.verdict, corrections(found)) == ("differs", {})


@pytest.mark.study
def test_nothing_is_offered_where_a_held_parameter_lets_two_edits_fit():
    """With h held at 2, the missing factor could be h as well as 2."""
    found = optimum_of(shop(top='optimum.Q = "sqrt(K*D/h)"'), ranges={"h": 2.0})
    assert (found.verdict, corrections(found)) == ("differs", {})


@pytest.mark.study
def test_the_simulation_refuses_the_minimum_of_a_formula_that_was_trusted_by_mistake():
    def restated(formula):
        subject = Subject(case_from(read(shop(formula=formula, top='optimum.Q = "sqrt(K*D)"'))), {})
        guide = Guide(subject, doubted=frozenset())
        screenings = [screen(guide, e) for e in sample(subject.ranges, subject.allows, 30, 0)]
        return restate(guide, screenings, lambda work, items: [*map(work, items)], Settings())

    assert restated(EOQ)
    assert restated('ordering = "K*D/Q", holding = "h*Q"') is None


@pytest.mark.study
def test_the_optimum_of_an_approximation_must_come_near_its_own_minimum():
    def verdict(optimum):
        data = shop(top=f'approximate = ["holding"]\noptimum.Q = "{optimum}"')
        return optimum_of(data, ranges=only_lots(data)).verdict

    assert (verdict("1.05*sqrt(2*K*D/h)"), verdict("sqrt(K*D/h)")) == ("agrees", "differs")


@pytest.mark.study
def test_the_study_would_count_a_false_correction(monkeypatch):
    study = Study("carbon", models()["carbon"], seed=0)
    audited = study._audited

    def spoilt(data):
        found = audited(data)
        return replace(found, repairs=[replace(each, reads="K") for each in found.repairs])

    monkeypatch.setattr(study, "_audited", spoilt)
    assert study.counts(1) == Counter(planted=1, found=1, false=1)
