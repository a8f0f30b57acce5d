"""The audit of a model file: the correction, a series, a narrow case, and what the error costs."""

import tomllib
from math import exp, sqrt

import pytest
from scipy.optimize import brentq

import lotsim
from benchmarks.corrections.study import Study
from tests.lotsim.test_model_file import edited, eoq
from validation.systems.registry import CATALOGUE


def catalogue(name, *changes):
    """Without the claimed optimum and the wider search, which only take time here."""
    text = (CATALOGUE / f"{name}.toml").read_text().replace(" widen = true,", "")
    return {k: v for k, v in tomllib.loads(edited(text, *changes)).items() if k != "optimum"}


def audit(data, points=24, **options):
    return lotsim.audit(data, points=points, workers=1, **options)


def corrections(found):
    return [(each.line.key, each.write, each.in_place_of) for each in found._report.repairs]


@pytest.mark.parametrize(
    ("name", "old", "new", "correction"),
    [
        ("trade-credit", "M - T / 2", "M + T / 2", ("M - T / 2", "M + T / 2")),
        ("trade-credit", "T >= M", "T >= 1.05 * M", ("M", "1.05 * M")),
        ("partial-backorders", "(1 - beta)", "beta", ("l * D * (1 - beta)", "l * D * beta")),
        ("setup-learning", "i, 1, n", "i, 1, n - 1", ("n", "n - 1")),
        (
            "partial-backorders",
            "D * (1 - beta)",
            "D * 1 - beta",
            ("l * D * (1 - beta) * (1 - F)", "l * D * 1 - beta * (1 - F)"),
        ),
        ("rework", " + beta^2", "", ("1 + beta + beta^2", "1 + beta")),
    ],
)
def test_a_slip_gets_its_correction(name, old, new, correction):
    assert [each[1:] for each in corrections(audit(catalogue(name, old, new)))] == [correction]


def test_one_slip_in_a_definition_explains_three_terms_in_its_own_notation():
    slip = catalogue("impatient-backlog", r"\frac{D}{\delta}", r"\frac{D}{\theta}")
    found = audit(slip)
    assert corrections(found) == [("define.B", r"$\frac{D}{\delta}$", r"$\frac{D}{\theta}$")]
    repairs = {name: each.repair for name, each in found.findings.items() if each.repair}
    assert list(repairs) == ["purchase", "backorder", "lost_sale"]
    # Each is right as it stands, beside the definition that is still wrong.
    slip["formula"] |= repairs
    del slip["define"]["B"]
    value = lotsim.solve(slip, policy={"t1": 0.3, "T": 0.4}).value
    assert value == pytest.approx(9226.401650, abs=1e-6)


def test_a_formula_with_no_value_and_a_missing_term_are_put_right():
    found = audit(eoq('"h * Q / 2"', '"sqrt(-(h * Q / 2)^2)"'))
    assert corrections(found)[0][1] == "(h * Q / 2)^2"
    found = audit(eoq('holding = "h * Q / 2"', ""))
    assert corrections(found) == [("formula.holding", "h * Q / 2", None)]


def test_no_correction_is_offered_for_what_no_small_edit_fixes():
    found = audit(
        catalogue("trade-credit", "where(T >= M, M^2 / (2 * T), M - T / 2)", "M^2 / (2 * T)")
    )
    assert corrections(found) == []
    assert found.findings["interest_earned"].repair is None
    assert found.verdict == "differs"


def test_no_correction_is_offered_if_two_fit():
    """With h held at 2, nothing tells a missing 2 from a missing h."""
    assert corrections(audit(eoq("h * Q / 2", "h * Q"), ranges={"h": 2.0})) == []


def test_an_edit_that_fits_only_the_points_seen_is_not_offered(monkeypatch):
    from validation.audit.repair.search import Repairer

    slip, usual = eoq("h * Q / 2", "h * Q"), Repairer._to_try
    assert corrections(audit(slip)) == [("formula.holding", "h * Q / 2", "h * Q")]
    slip["stock"]["shop"]["holding_cost"] = "where(Q < 1000, h, 3 * h)"
    monkeypatch.setattr(
        Repairer, "_to_try", lambda *e: [p | {"Q": 2e3} for p in usual(*e)[:1]] + usual(*e)
    )
    assert corrections(audit(slip)) == []


@pytest.mark.parametrize(
    "narrow",
    [
        "where(Q > 400 and Q < 400.01, 2, 1)",
        "max(1, 2 - 1e4 * (Q - D / 3)^2)",
        "min(1, 1e5 * abs(h - 3))",
    ],
)
def test_a_narrow_case_is_not_missed(narrow):
    found = audit(eoq("h * Q / 2", f"h * Q / 2 * {narrow}"))
    assert found.findings["holding"].verdict == "differs"
    assert found.findings["holding"].repair == "h * Q / 2"


def test_a_single_total_still_has_its_wrong_cost_named():
    data = catalogue("partial-backorders")
    data["formula"] = {"total": "(K + D * T^2 * (h * F^2 + beta * h * (1 - F)^3) / 2) / T"}
    data["formula"]["total"] += " + l * D * (1 - beta) * (1 - F)"
    finding = audit(data).findings["total"]
    assert finding.wrong_costs == ("backorder",)


def test_a_truncated_series_is_an_approximation_with_its_range():
    series = "h * D * T / 2 * (1 + theta * T / 3)"
    data = catalogue(
        "fresh-period", "h * integral(I(t), t, 0, T) / T", series, "value = 0.1", "value = 0"
    )
    found = audit(data, points=60, ranges={"td": 0.0})
    finding, cycle = found.findings["holding"], lotsim.solve(data).policy["T"]
    assert (finding.approximation.keys, finding.approximation.order) == (("theta",), 1)
    assert finding.repair is None
    edge = brentq(lambda x: (1 + x / 3) * x * x / 2 / (exp(x) - 1 - x) - 0.99, 0.01, 2)
    assert 0.9 * edge < finding.approximation.limit * cycle <= edge
    feature, _, cut = finding.approximation.region.partition(" ≤ ")
    assert feature == "theta × T"
    assert 0.8 * edge < float(cut) <= edge


def test_a_series_with_a_wrong_coefficient_is_not_excused():
    wrong = "h * D * T / 2 * (1 + theta * T / 2)"
    data = catalogue(
        "fresh-period", "h * integral(I(t), t, 0, T) / T", wrong, "value = 0.1", "value = 0"
    )
    assert audit(data, ranges={"td": 0.0}).findings["holding"].approximation is None


@pytest.mark.parametrize(
    "holding", ["h * Q", "h * Q * (sin(K)^2 + cos(h)^2 + cos(K)^2 + sin(h)^2) / 2"]
)
def test_the_cost_of_an_error_is_the_textbooks_with_a_correction_or_without(holding):
    """A lot that is off by a factor k costs (k + 1 / k) / 2 times the least."""
    found = audit(eoq("h * Q / 2", holding))
    assert found.regret == pytest.approx((sqrt(2) + 1 / sqrt(2)) / 2 - 1, rel=1e-3)
    costs = found.to_dict()["cost_of_error"]
    assert costs["example"]["by_formula"]["Q"] == pytest.approx(200 / sqrt(2))
    assert costs["example"]["by_simulation"]["Q"] == pytest.approx(200, rel=0.01)
    assert costs["worst"]["share"] == pytest.approx(found.regret, rel=1e-3)


def test_the_worst_instance_is_the_corner_that_a_hand_calculation_gives():
    """Holding is off by h / 2.5, which is 1 at the example and 4 at the top of its range."""
    data = eoq("h * Q / 2", "h^2 * Q / 5", "h = 2.5", "h = { value = 2.5, range = [2.0, 10.0] }")
    costs = audit(data).to_dict()["cost_of_error"]
    assert costs["example"]["share"] == 0
    assert costs["worst"]["parameters"]["h"] == 10
    assert costs["worst"]["share"] == pytest.approx(0.25)


def test_a_wrong_claimed_optimum_is_found_and_priced():
    found = audit(eoq(more='[optimum]\nQ = "sqrt(K * D / h)"'), points=6)
    assert found.verdict == "differs"
    assert found.regret == pytest.approx((sqrt(2) + 1 / sqrt(2)) / 2 - 1)


def test_a_system_that_has_not_settled_is_not_held_against_the_formula():
    """The products all start at once, and a nearly full machine takes very long to catch up."""
    data = catalogue(
        "common-cycle",
        ', start = "turn(i)"',
        "",
        'cover = "next", start = "turn(i)"',
        'cover = "next"',
        'initial = "D[i] * setup_time[i]"',
        "",
    )
    del data["define"]["turn(i)"]
    nearly_full = {
        "D": [244, 1155, 1000],
        "P": [1610, 3358.5, 9570],
        "setup_time": [0.0088, 0.037, 0.0118],
    }
    found = lotsim.validate(data, overrides=nearly_full, policy={"T": 0.145})
    assert found.verdict == "inconclusive"
    assert "did not repeat" in found.warnings[0]


def test_the_study_tells_a_true_correction_from_a_false_one(monkeypatch):
    study = Study("carbon", points=12)
    trial = study.trial("sign", "formula", "holding", "-h * Q / 2")
    assert (trial.caught, trial.corrected, trial.false) == (True, True, ())
    monkeypatch.setattr("validation.formulas.form.Formulas.in_notation_of", lambda *_: "h * Q")
    trial = study.trial("sign", "formula", "holding", "-h * Q / 2")
    assert (trial.caught, trial.corrected, bool(trial.false)) == (True, False, True)
