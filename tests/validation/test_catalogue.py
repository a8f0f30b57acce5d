"""The models that are files: other instances, lists of any length, their forms, and the front."""

from math import sqrt
from pathlib import Path

import pytest

import lotsim
from lotsim.inputs.sources import read, scenario_from
from tests.lotsim.test_model_file import eoq
from tests.validation.test_repair import audit, catalogue, corrections
from validation.stress.study import usual_period
from validation.systems.registry import THEMES, catalogue_names, theme_of

STACKED = [name for name in catalogue_names() if theme_of(name) == "Features stacked"]


@pytest.mark.study
@pytest.mark.parametrize("name", STACKED)
def test_a_stacked_model_agrees_away_from_its_optimum(name):
    assert audit(catalogue(name), points=8).verdict == "agrees"


@pytest.mark.parametrize(
    ("name", "changes", "policy"),
    [
        ("carbon", {"D": 6e9}, {"Q": sqrt(2 * 320 * 6e9 / 0.5)}),
        ("all-units-discount", {"breaks": [0, 9000], "prices": [9, 2]}, {"Q": 9000}),
        ("setup-learning", {"S": 0.4, "b": 0}, {"n": 100}),
        ("trade-credit", {"M": 0.5}, {"T": sqrt(2 * 80 / (1200 * 3.3))}),
    ],
)
def test_the_optimum_of_another_instance_may_lie_beyond_the_range(name, changes, policy):
    found = lotsim.solve(name, overrides=changes)
    assert (found.policy, found.warnings) == (pytest.approx(policy), [])


def test_a_cost_that_falls_for_ever_keeps_to_its_range_and_warns():
    found = lotsim.solve(eoq("900.0]", "900.0], widen = true", "h * Q / 2", "h"))
    assert found.policy == {"Q": 900}
    assert "upper end" in found.warnings[0]


@pytest.mark.study
def test_a_plan_of_another_length():
    """One lot for the first two months holds 10 for a month, which is less than an order."""
    months = {"D": [0, 10, 10, 50] * 6, "K": [30] * 24}
    found = lotsim.validate("wagner-whitin", overrides=months)
    assert found.policy == {"order": [0, 1, 0, 1] * 6}
    assert (found.verdict, found.simulated) == ("agrees", pytest.approx(6 * 70))


@pytest.mark.parametrize("name", ["wagner-whitin", "credit-decay-inflation", "setup-learning"])
def test_with_steady_demand_a_stress_test_gives_the_formulas_value(name):
    assert abs(lotsim.stress(catalogue(name), cv=0, tune=False).levels[0].gap) < 1e-9


@pytest.mark.parametrize(
    ("name", "period"),
    [("carbon", 1 / 52), ("credit-decay-inflation", 1 / 12), ("stock-dependent", 1.0)],
)
def test_a_stress_test_draws_demand_less_often_where_weeks_would_take_hours(name, period):
    assert usual_period(scenario_from(read(name), None, None, None)) == pytest.approx(period)


def test_donaldsons_times_are_shown():
    times = lotsim.solve("linear-trend").notes["times"]
    published = [0, 0.230053, 0.398463, 0.541280, 0.669022, 0.786458, 0.896233, 1]
    assert times == pytest.approx(published, abs=1e-6)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("joint-orders --policy T=3 --policy m=[1,2]", "policy.m: it has 2 entries; give 3"),
        ("joint-orders --policy T=3 --policy m=[1,2,0]", "policy.m.2: 0 is not valid"),
        ("joint-orders --set K=[1,2]", "len(K) == len(h)"),
        ("wagner-whitin --set K=5", "parameters.K: 5 is not valid; use a list"),
        ("wagner-whitin --policy order=[0,1,1,1,1,1,1,1,1,1,1,1]", "does not hold"),
    ],
)
def test_a_list_that_does_not_fit_is_refused(cli, line, message):
    ran = cli(f"solve {line}")
    assert ran.status == 2
    assert message in " ".join(ran.err.split())


def test_a_list_is_given_whole_or_by_its_entries(cli):
    Path("mine.toml").write_text(
        'model = "joint-orders"\nparameters = { S = 1, K = [2, 2], h = [1, 1], D = [1, 1] }'
    )
    for flags in ("--policy m=[2,4]", "--policy m.1=4 --policy m.0=2"):
        found = cli(f"solve mine.toml --policy T=1 {flags} --json").json
        assert (found["policy"]["m"], found["value"]) == ([2, 4], 0.5 + 1.5 + 3)


@pytest.mark.study
def test_the_audit_finds_the_periods_with_no_order():
    data = catalogue("joint-orders")
    del data["forms"]["every-period"]["optimum"]
    found = audit(data, form="every-period", points=40)
    assert found.findings["joint_ordering"].region == "the least of m > 1"
    assert corrections(found)[0][1:] == ("S * share / T", "S / T")


def test_the_mean_of_ratios_is_off_as_its_correction_says():
    policy = {"Q": 1434.48}
    right, early = (
        lotsim.solve("imperfect-quality", policy=policy, form=e).value
        for e in ("default", "mean-of-ratios")
    )
    assert abs(early / right - 1) == pytest.approx(3e-5, abs=5e-6)
    found = lotsim.validate(
        "imperfect-quality", form="mean-of-ratios", overrides={"b": 0.6}, replications=12, workers=1
    )
    assert {"salvage", "purchase"} <= {
        each.name for each in found.terms if each.verdict == "differs"
    }


def test_a_shop_that_loses_sales_still_orders_after_100_000_cycles():
    """Rounding must not leave its position a hair above the reorder point, with an empty shelf."""
    long = {"time.horizon": 8000, "time.warmup": 6000}
    found = lotsim.run(
        "eoq-disruptions", policy={"Q": 100}, overrides=long, replications=1, engine="compiled"
    )
    assert found.stocks["shop"].fill_rate.mean == pytest.approx(0.94, abs=0.02)


def test_a_cover_of_nothing_still_repeats():
    found = lotsim.run(
        "partial-backorders", overrides={"beta": 0.1, "D": 400}, policy={"T": 2, "F": 0}
    )
    assert found.long_run.period == pytest.approx(2)


def test_models_are_listed_by_theme_searched_and_shown(cli):
    listed = lotsim.models()
    assert {each.theme for each in listed.models} == {*THEMES}
    found = [each["name"] for each in cli("models 'credit decay' --json").json["models"]]
    assert found == ["credit-decay-inflation"]
    shown = cli("models carbon").out
    assert all(each in shown for each in ("Price of a permit", "K * D / Q", "Hua, Cheng and Wang"))
    assert "Units in each lot" in cli("models epq").out
    assert "did you mean 'carbon'" in cli("models carbun").err


@pytest.mark.parametrize(("written", "is_told"), [("1.05", True), ("1", False)])
def test_a_term_that_passes_only_because_it_is_small_is_inconclusive(written, is_told):
    data = catalogue("random-yield")
    data["formula"]["rent"], data["cash"] = written, {"rent": {"rate": 1}}
    found = lotsim.audit(data, points=1, workers=1)
    assert ("rent is up to 4.76% off" in " ".join(str(found).split())) is is_told
    assert found.verdict == ("inconclusive" if is_told else "agrees")
