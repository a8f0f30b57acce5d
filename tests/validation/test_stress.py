import math
from unittest.mock import Mock

import numpy as np
import pytest

import lotsim
from sim.randomness.arrivals import arrival_times, arrival_values
from sim.randomness.streams import Streams
from validation.stress.advice import retuned
from validation.stress.pressure import Pressure, Shape
from validation.stress.scenarios import press

PUBLISHED = ["two-echelon", "vmi", "capacity", "assembly", "deterioration"]
STEADY = ["eoq", "eoq-backorders", "epq", "eoq-npv", "eoq-decay"]


@pytest.mark.parametrize("model", PUBLISHED + STEADY)
def test_as_variability_vanishes_the_value_goes_to_the_formulas(model):
    overrides = {"demand_sd": 0} if model == "assembly" else {}
    options = {"cv": [0, 1e-5], "replications": 3, "tune": False, "overrides": overrides}
    none, slight = lotsim.stress(model, **options).levels
    formula = lotsim.solve(model, overrides=overrides).value
    assert none.given.value.mean == pytest.approx(formula, rel=1e-7)
    assert slight.given.value.mean == pytest.approx(formula, rel=2e-4)
    assert slight.given.value.half_width > 0


def test_the_assembly_formula_is_taken_at_each_levels_variability():
    own = 50 / 1000 * math.sqrt(52)
    none, usual = lotsim.stress("assembly", cv=[0, own], replications=2, tune=False).levels
    assert none.gap == pytest.approx(0, abs=1e-8)
    assert usual.formula == pytest.approx(10_807.1601, abs=1e-4)


@pytest.mark.parametrize("model", ["newsvendor", "rq", "ss", "serial", "shop", "warehouse"])
def test_random_models_and_scenarios_suffer_from_more_variability(model):
    result = lotsim.stress(model, cv=[0.3, 3], replications=40, tune=False, horizon=30)
    calm, wild = (each.given.value.mean for each in result.levels[-2:])
    assert (calm > wild) == result.maximises


@pytest.mark.parametrize("shape", Shape)
def test_each_shape_keeps_the_mean_and_has_the_stated_cv(shape):
    pressure = Pressure(period=0.02, cv=0.8, shape=shape)
    demand = press(lotsim.load("eoq"), pressure).stock["item"].demand
    times = arrival_times("item", demand, Streams(0, 0))(200_000)
    amounts = arrival_values("item", demand, Streams(0, 0))(200_000)
    if shape is Shape.LUMPY:
        totals = np.bincount((times / 0.02).astype(int), amounts)[:-1]
    else:
        totals = amounts * 0.02
    rate = lotsim.load("eoq").stock["item"].demand.rate
    assert totals.mean() == pytest.approx(0.02 * rate, rel=0.01)
    assert totals.std() / totals.mean() == pytest.approx(0.8, rel=0.015)


@pytest.mark.parametrize(
    "pressure",
    [
        {"cv": 0.3, "autocorrelation": [0, 0.9]},
        {"season": [0, 0.6]},
        {"trend": [0, 0.2]},
        {"forecast_error": [0, 0.1]},
        {"lead_time_cv": [0, 0.5]},
        {"yield_loss": [0, 0.05]},
        {"breakdowns": [0, 0.05]},
        {"disruptions": [0, 0.2]},
    ],
    ids=lambda pressure: list(pressure)[-1],
)
def test_each_pressure_lowers_service(pressure):
    result = lotsim.stress("two-echelon", horizon=20, replications=4, tune=False, **pressure)
    before, after = (each.given.fill_rate.mean for each in result.levels)
    assert after < before - 0.01
    assert result.pressure == list(pressure)[-1]


def test_correlation_between_retailers_widens_the_spread():
    options = {"cv": 1, "correlation": [0, 1], "replications": 40, "horizon": 5, "tune": False}
    apart, together = lotsim.stress("vmi", **options).levels
    assert together.given.value.half_width > 1.2 * apart.given.value.half_width


def test_retuning_finds_the_textbook_answer_to_a_wrong_forecast():
    """At four times the demand, the old lot costs 1.25 times the best, which is twice as large."""
    (level,) = lotsim.stress("eoq", forecast_error=[3], cv=0, backorder_cost=1e6).levels
    assert level.given.value.mean == pytest.approx(1250)
    assert level.tuned.policy["lot_size"] == pytest.approx(400, rel=0.1)
    assert level.saving.mean == pytest.approx(250, rel=0.05)


@pytest.mark.study
def test_unpriced_shortages_are_said_so_and_service_is_restored(cli):
    command = cli("stress eoq --cv 0,1 --shape lumpy --disruptions 0.3 --json --plot s.png")
    calm, wild = command.json["levels"]
    assert (command.json["fails_at"], command.status) == (1, 0)
    # Three orders in ten wait a mean of a week, and a cycle lasts 0.2 years.
    assert calm["fill_rate"]["mean"] == pytest.approx(1 - 0.3 / 52 / 0.2, abs=0.002)
    assert any("unpriced" in note for note in command.json["notes"])
    assert wild["p5"] < wild["value"]["mean"] < wild["p95"] < wild["cvar"]
    assert wild["fill_rate"]["mean"] < 0.94 < wild["tuned"]["fill_rate"]["mean"]
    assert wild["tuned"]["policy"]["safety_stock"] > calm["tuned"]["policy"]["safety_stock"] == 0


def test_a_shortage_cost_is_charged_where_orders_are_passed_on():
    def level(cost):
        options = {"cv": 0.5, "replications": 2, "tune": False, "shortage_cost": cost}
        return lotsim.stress("deterioration", **options).levels[0].given

    free, priced = level(0), level(10)
    short = (1 - free.fill_rate.mean) * 34.95 / 0.08561
    assert free.value.mean - priced.value.mean == pytest.approx(10 * short, rel=0.15)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--cv 0,1 --season 0,1", "several levels"),
        ("--cv -1", "cv: -1 is out of range"),
        ("--cv nan", "cv: nan is out of range"),
        ("--breakdowns 0.1", "no machine"),
        ("--lead-time-cv 0,1", "no lead time"),
        ("--autocorrelation 0,0.5", "give a cv too"),
        ("--shape lumpi", "did you mean 'lumpy'?"),
        ("--period fortnight", "period: 'fortnight'"),
        ("--fill-rate 95", "such as 95%"),
        ("--item Bread", "for a history"),
    ],
)
def test_bad_options(cli, flags, message):
    command = cli(f"stress eoq {flags}")
    assert (command.status, len(command.err.splitlines())) == (2, 1)
    assert message in command.err


@pytest.mark.study
def test_with_decay_the_intervals_are_narrow_and_the_fill_rate_is_met(monkeypatch):
    spy = Mock(wraps=retuned)
    monkeypatch.setattr("validation.stress.study.retuned", spy)
    found = lotsim.stress("deterioration", cv=0.25, fill_rate=0.95, engine="compiled", workers=1)
    (level,) = found.levels
    for each in (level.given, level.tuned):
        assert each.value.half_width <= 0.005 * each.value.mean
    assert level.given.fill_rate.high < 0.95 <= level.tuned.fill_rate.mean
    # The advice aims just above the target, so it takes a larger sample to show that it is there.
    trials, pressure, _ = spy.call_args.args
    advised = trials.operation(level.tuned.policy, pressure)
    fresh = trials.simulate(advised, 4 * level.replications, seed=100)
    assert trials.performance(level.tuned.policy, advised, fresh).fill_rate.low >= 0.95
