"""Parameters, decisions and laws through the commands."""

from math import sqrt
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch, Rectangle

import lotsim
from lotsim import plots
from lotsim.commands.report.sensitivity import sensitivity
from sim import simulate
from sim.replications.options import RunOptions
from tests.sim.building import assert_covers, flowing, poisson, system
from tests.sim.test_literature import POLICIES
from validation.stress.pressure import Pressure, Shape
from validation.stress.scenarios import press
from validation.stress.subjects import ScenarioPolicy

SHOP = """
time.horizon = "long-run"
parameters = { D = 100, K = { value = 8, about = "Order cost" }, h = [1, 4] }
decisions.T = { value = 0.5, range = [0.01, 2.0] }

[stock.shop]
holding_cost = "h[2]"
demand = { kind = "flow", rate = "D" }
supply = { order_cost = "K" }
policy = { kind = "cycle", period = "T", cover = "next" }
"""


@pytest.fixture
def shop(cli):
    def write(old="", new=""):
        Path("shop.toml").write_text(SHOP.replace(old, new, 1))

    write()
    return write


@pytest.mark.parametrize(
    ("flags", "cost"),
    [
        ("", 16 + 100),
        ("--set D=200 --set K=4", 8 + 200),
        ("--set parameters.K=4 --set h.1=2", 8 + 50),
        ("--policy T=0.25", 32 + 50),
        ("--set T=1 --set stock.shop.holding_cost=D/50", 8 + 100),
    ],
)
def test_parameters_and_decisions_go_by_their_names(cli, shop, flags, cost):
    found = cli(f"run shop.toml --json {flags}").json
    assert found["average_cost"]["mean"] == pytest.approx(cost)
    assert found["long_run"]["repeats"]


@pytest.mark.parametrize(
    ("old", "new", "flags", "words"),
    [
        (
            '"K" }',
            '"k" }',
            "",
            "supply.order_cost: in \"k\" at character 1, there is no name 'k'",
        ),
        (
            '"K" }',
            '"9^9^9^9" }',
            "",
            'supply.order_cost: in "9^9^9^9" at character 4, the result is too large',
        ),
        ('"K" }', '"-K" }', "", "supply.order_cost: -8.0 is not valid; use a value of at least 0"),
        ('"K" }', "8 }", "", "parameters.K: nothing uses it"),
        ('"h[2]"', '"h"', "", "holding_cost: [1.0, 4.0] is not valid; use a number"),
        (
            '"D" }',
            '"D - 300 * t" }',
            "",
            'demand.rate: "D - 300 * t" turns negative at time 0.333333',
        ),
        ("D = 100", "D = 100, age = 2", "", "parameters.age: expressions keep that name"),
        ("D = 100", 'D = "2 * D"', "", "the definitions run in a circle, D -> D"),
        ("D = 100", 'D = "2 +"', "", 'parameters.D.value: in "2 +" at character 4'),
        ("D = 100", "D = true", "", "parameters.D.value: true is not valid"),
        ("about", "abuot", "", "parameters.K.abuot: unknown key; did you mean 'about'?"),
        ("parameters", "paramters", "", "paramters: unknown key; did you mean 'parameters'?"),
        ("value = 0.5, ", "", "", "the decision T has no value"),
        ("0.01, 2.0", "2.0, 0.01", "", "decisions.T.range: give two finite numbers"),
        (
            "long-run",
            "longrun",
            "",
            "time.horizon: 'longrun' is not valid; use 'infinite' or 'long-run'",
        ),
        ('"next"', '"nxt"', "", 'cover: in "nxt" at character 1'),
        ("", "", "--set d=3", "d: there is no such parameter or decision; did you mean 'D'?"),
        ("", "", "--engine compiled", "policy.cover: a cover is beyond the compiled engine"),
    ],
)
def test_a_slip_gets_one_message(cli, shop, old, new, flags, words):
    shop(old, new)
    found = cli(f"run shop.toml {flags}")
    assert (found.status, found.out) == (2, "")
    assert words in " ".join(found.err.split())
    assert "shop.toml" in found.err


def test_optimize_finds_the_economic_cycle_from_a_decision_or_from_the_policy(cli, shop):
    best = sqrt(2 * 8 / (4 * 100))
    shop("value = 0.5, ", "")
    assert lotsim.optimize("shop.toml").policy == pytest.approx({"T": best}, rel=1e-3)
    plain = lotsim.load("shop.toml", policy={"T": 1})
    assert lotsim.optimize(plain).policy == pytest.approx(
        {"stock.shop.policy.period": best}, rel=1e-3
    )


@pytest.mark.study
def test_optimize_finds_donaldsons_times():
    """For three orders on a trend from 0, each lot is the demand rate times the cycle before."""
    start = {"stock.shop.policy.times": [0, 0.2, 0.9]}
    found = lotsim.optimize("linear-trend", overrides=start, workers=1).policy
    second = 1 / sqrt(3 - 2 / sqrt(3))
    assert list(found.values()) == pytest.approx([second / sqrt(3), second], rel=2e-3)


def test_optimize_does_not_advise_a_plan_that_lets_everyone_wait_for_free(cli, shop):
    shop('"next"', "0.5")
    with pytest.raises(lotsim.InputError, match="no policy has values to search"):
        lotsim.optimize(lotsim.load("shop.toml"))


@pytest.mark.parametrize("shape", [Shape.SMOOTH, Shape.LUMPY])
@pytest.mark.parametrize("kind", [flowing, poisson])
def test_stress_multiplies_a_law_by_noise_and_keeps_it(kind, shape):
    """The revenue weighs late demand most, so a law that was flattened would show."""
    shop = {"initial": 1e5, "demand": kind("2000 * t", price=1)}
    calm = system(1, money={"inflation": 1}, shop=shop)
    result = simulate(press(calm, Pressure(0.05, cv=0.5, shape=shape)), replications=40, workers=1)
    assert_covers(result.npv, 2000, within=0.06)
    assert result.samples("npv").std() > 0.08 * 2000


def test_stress_without_noise_gives_the_long_run_and_with_it_a_safety_stock(cli, shop):
    found = lotsim.stress(
        "shop.toml", cv=[0, 1], period=0.25, tune=False, replications=4, workers=1
    )
    assert [level.given.value.mean for level in found.levels[:2]] == pytest.approx([116, 116])
    subject = ScenarioPolicy(lotsim.load("shop.toml"))
    tuned = subject.with_safety({"lot_factor": 0.5, "safety_stock": 7}).experiment.scenario
    assert simulate(tuned).average_cost.mean == pytest.approx(32 + 50 + 4 * 7)


def test_a_report_varies_laws_and_breaks_and_keeps_to_whole_periods():
    def raised(name):
        moves = sensitivity(lotsim.run(name, policy=POLICIES[name]).result, RunOptions()).moves
        return {move.input: move.change.mean for move in moves if move.factor > 1}

    assert raised("ageing-holding")["holding cost"] == pytest.approx(0.2 * 500 * 4 * 0.35**2 / 3)
    discount = raised("all-units-discount")
    assert discount["unit cost"] == pytest.approx(0.2 * (884 + 81.6))
    assert discount["demand"] == pytest.approx(0.2 * (884 + 13))


@pytest.mark.parametrize(
    ("name", "label"),
    [
        ("repair", "returns"),
        ("rework", "rejects"),
        ("two-warehouses", "overflow"),
        ("common-cycle", "machine: line"),
    ],
)
def test_the_network_shows_routes_and_machines(name, label):
    ax = plots.network(name, ax=Figure().subplots())
    assert label in [text.get_text() for text in ax.texts]


def test_one_frame_holds_the_products_of_a_shared_machine():
    ax = plots.network("common-cycle", ax=Figure().subplots())
    (frame,) = (each.get_bbox() for each in ax.patches if isinstance(each, FancyBboxPatch))
    products = [text for text in ax.texts if text.get_text().startswith("product")]
    assert len(products) == 3
    assert all(frame.contains(*text.get_position()) for text in products)


@pytest.mark.parametrize("returns_to", ["a", "b", "steel", "shop"])
@pytest.mark.parametrize("rejects_to", ["steel", "scrap"])
def test_a_loop_crosses_no_stock(returns_to, rejects_to):
    policy = {"kind": "rQ", "reorder_point": 0, "quantity": 10}
    made = {"rate": 100, "machine": "press", "inputs": [{"from": "steel"}]}
    faulty = made | {"good_fraction": 0.9, "rejects_to": rejects_to}
    stocks = {
        "steel": {"policy": policy},
        "a": {"production": faulty, "policy": policy},
        "b": {"production": made, "policy": policy},
        "scrap": {},
        "shop": {
            "production": {"rate": 100, "inputs": [{"from": "a"}, {"from": "b"}]},
            "demand": {"kind": "constant", "rate": 5, "returns": {"share": 0.2, "to": returns_to}},
            "policy": policy,
        },
    }
    scenario = {"time": {"horizon": 1}, "machine": {"press": {}}, "stock": stocks}
    ax = plots.network(scenario, ax=Figure().subplots())
    boxes = [each.get_bbox().padded(-0.01) for each in ax.patches if isinstance(each, Rectangle)]
    assert (len(boxes), len(ax.lines)) == (5, 2)
    for line in ax.lines:
        assert not any(line.get_path().intersects_bbox(box, filled=False) for box in boxes)


def test_a_curved_level_is_drawn_on_its_curve():
    ax = plots.levels("linear-trend", until=0.2, ax=Figure().subplots())
    times, levels = ax.lines[0].get_data()
    assert len(times) > 20
    assert levels == pytest.approx(450 * (0.230053**2 - times**2), abs=0.01)


@pytest.mark.parametrize("figure", [plots.levels, plots.cash_flows])
def test_a_figure_shows_a_whole_period_of_many_small_lots(figure):
    ax = figure("repair", policy={"T": 0.25, "n": 12}, ax=Figure().subplots())
    first, last = ax.get_xlim()
    assert last - first >= 0.25 - 1e-9


def seasonal_price(period):
    """Lots that keep no step with the year, or come twice or more in it, pay 10 on average."""
    shop = {
        "holding_cost": 2,
        "demand": {"kind": "constant", "rate": 600},
        "supply": {"order_cost": 50, "unit_cost": "10 + sin(2 * pi * t)"},
        "policy": {"kind": "rQ", "reorder_point": 0, "quantity": 600 * period},
    }
    return system("long-run", shop=shop)


@pytest.mark.study
@pytest.mark.parametrize("period", [0.1, 0.1 * sqrt(2)])
def test_optimize_is_not_misled_by_a_part_of_a_season(period):
    found = lotsim.optimize(seasonal_price(period), vary={"quantity": (30.0, 300.0)}, workers=1)
    (lot,) = found.policy.values()
    before, after = (50 * 600 / each + each for each in (600 * period, lot))
    assert after < 1.01 * 2 * sqrt(50 * 600)
    assert found.gain.mean == pytest.approx(before - after, rel=0.03)
    assert any("does not repeat" in each for each in found.warnings) == (period != 0.1)
