"""Figures are judged by the numbers in what they draw."""

import math
from itertools import combinations

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure

import lotsim
from lotsim import InputError, plots
from lotsim.outputs.style import save
from lotsim.plots import traces

mpl.use("Agg")
import matplotlib.pyplot as plt


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def shop(name="shop", horizon=3, unit="year", rate=100):
    """A lot of 50 every half year: 30 an order, 2 a unit a year to hold, and 5 a sale."""
    stock = {
        "holding_cost": 2,
        "demand": {"kind": "constant", "rate": rate, "price": 5},
        "supply": {"order_cost": 30},
        "policy": {"kind": "rQ", "reorder_point": 0, "quantity": 50},
    }
    return {
        "time": {"horizon": horizon, "unit": unit},
        "money": {"discount_rate": 0.1},
        "stock": {name: stock},
    }


def retailers(count):
    chain = shop("depot", horizon=1)
    retailer = chain["stock"]["depot"] | {"supply": {"from": "depot"}}
    chain["stock"] |= {f"shop{number}": retailer for number in range(1, count + 1)}
    return chain


def area(collection):
    x, y = collection.get_paths()[0].vertices.T
    return abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2


def labelled(ax, start):
    return [line for line in ax.lines if line.get_label().startswith(start)]


def test_levels_are_the_exact_sawtooth():
    corners = plots.levels(shop(), until=0.7).lines[0].get_xydata()
    assert corners == pytest.approx(np.array([(0, 50), (0.5, 0), (0.5, 50), (0.7, 30)]))


def test_a_long_trace_is_thinned_and_keeps_its_extremes():
    times, net = plots.levels(shop(horizon=1, rate=160_000), until=1).lines[0].get_data()
    assert len(times) < 2100
    assert (np.diff(times) >= 0).all()
    for tenth in np.array_split(net, 10):
        assert (tenth.min(), tenth.max()) == pytest.approx((0, 50), abs=1e-6)


def test_fifty_retailers_share_a_strip_and_a_box():
    strips = plots.levels(retailers(50)).child_axes
    assert [each.get_title("left") for each in strips] == ["depot", "shop1, and 49 more in grey"]
    assert sum(len(line.get_xdata()) > 2 for line in strips[1].lines) == 50
    boxes = [each.get_text() for each in plots.network(retailers(50)).texts]
    assert boxes == ["depot", "50 stocks\nshop1 … shop50"]
    assert plots.levels(retailers(50), stocks=["shop7"]).get_title("left") == "shop7"


def test_the_network_runs_from_left_to_right():
    x = {each.get_text(): each.get_position()[0] for each in plots.network("assembly").texts}
    assert x["raw"] < x["processed"] == x["ready"] < x["finished"] < x["warehouse"]


def test_arrows_and_areas_are_the_cash_by_hand():
    ax = plots.cash_flows(shop(), until=1)
    (orders,) = labelled(ax, "ordering")
    assert orders.get_xydata() == pytest.approx(np.array([(0, -30), (0.5, -30)]))
    rates = ax.figure.axes[1]
    areas = {each.get_label(): area(each) for each in rates.collections}
    assert areas == pytest.approx({"holding": 2 * 25, "revenue": 5 * 100})
    assert ax.transData.transform((0, 0)) == pytest.approx(rates.transData.transform((0, 0)))


def test_a_crowd_of_lumps_becomes_a_flow_of_the_same_area():
    ax = plots.cash_flows(shop(horizon=1, rate=10_000), until=1)
    areas = {each.get_label(): area(each) for each in ax.collections}
    assert areas["ordering, averaged"] == pytest.approx(200 * 30)


def test_a_scenario_ends_on_its_npv():
    end = plots.cumulative_npv(shop()).lines[0].get_ydata()[-1]
    assert end == pytest.approx(lotsim.run(shop()).npv.mean, rel=1e-9)


@pytest.mark.parametrize("model", ["capacity", "deterioration", "eoq-backorders", "assembly"])
def test_cash_closes_on_the_formula(model):
    curve, formula, *_ = plots.cumulative_npv(model).lines
    assert curve.get_ydata()[-1] == pytest.approx(formula.get_ydata()[0], rel=1e-8)


@pytest.mark.parametrize(("form", "closes"), [("exact", True), ("published", False)])
def test_an_annuity_is_divided_by_the_rate_and_a_wrong_form_leaves_a_gap(form, closes):
    curve, formula = plots.cumulative_npv("vmi", form=form).lines
    target = formula.get_ydata()[0]
    assert target == pytest.approx(-lotsim.solve("vmi", form=form).value / 0.2)
    # The curve is drawn until a thousandth is left.
    assert (curve.get_ydata()[-1] == pytest.approx(target, rel=1.2e-3)) == closes


def test_a_constant_that_the_form_leaves_out_is_added_back():
    curve, formula = plots.cumulative_npv("two-echelon", form="linearised").lines
    assert curve.get_ydata()[-1] == pytest.approx(formula.get_ydata()[0], rel=0.01)
    assert "plus a constant" in formula.get_label()


def test_the_cost_curve_is_the_textbook_one():
    numbers = {"demand_rate": 1000, "order_cost": 40, "holding_cost": 2}
    ax = plots.cost_curve("eoq", overrides=numbers, policy={"lot_size": 500})
    lots, costs = map(np.array, ax.lines[0].get_data())
    assert costs == pytest.approx(40_000 / lots + lots)
    assert labelled(ax, "optimum")[0].get_xydata()[0] == pytest.approx((200, 400))
    assert labelled(ax, "given")[0].get_xydata()[0] == pytest.approx((500, 580))


def test_each_whole_value_has_a_curve_and_none_beats_the_optimum():
    ax = plots.cost_curve("two-echelon")
    curves = labelled(ax, "m = ")
    assert sorted(each.get_label() for each in curves) == [f"m = {m}" for m in range(2, 7)]
    best = labelled(ax, "optimum")[0].get_ydata()[0]
    assert min(each.get_ydata().min() for each in curves) == pytest.approx(best, rel=1e-12)


def test_infeasible_policies_are_blank():
    mesh = plots.cost_surface("eoq-backorders").collections[0]
    edges = mesh.get_coordinates()
    lots, waiting = np.moveaxis((edges[:-1, :-1] + edges[1:, 1:]) / 2, -1, 0)
    assert (np.ma.getmaskarray(mesh.get_array()) == (waiting > lots)).all()
    assert (waiting > lots).any()


def test_nothing_outside_the_limits_of_a_decision_outshines_the_optimum():
    values = plots.cost_curve("capacity", "investment").lines[0].get_ydata()
    assert math.isnan(values[0])
    assert np.nanmax(values) == pytest.approx(lotsim.solve("capacity").value)


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda: plots.levels(shop(), until=9), "until: 9 is outside the run"),
        (lambda: plots.cash_flows(shop(), until=0), "until: 0 is outside the run"),
        (lambda: plots.levels(shop(), stocks=["shpo"]), "no stock 'shpo'"),
        (lambda: plots.cost_curve("eoq", "lot"), "no decision 'lot'"),
        (lambda: plots.cost_curve("warehouse"), "needs a formula"),
        (lambda: plots.cost_surface("eoq"), "needs two decisions"),
        (lambda: plots.cost_surface("vmi", ["shipments"]), "name two of"),
        (lambda: lotsim.run(shop()).plot(Figure().subplots()), "has 2 panels"),
    ],
)
def test_bad_input_is_refused(draw, message):
    with pytest.raises(InputError, match=message):
        draw()


def test_a_trace_past_the_limit_is_refused_or_labelled(monkeypatch):
    monkeypatch.setattr(traces, "MOST_ENTRIES", 50)
    with pytest.raises(InputError, match="use at most"):
        plots.levels(shop(horizon=100), until=100)
    assert plots.cumulative_npv(shop(horizon=100)).lines[0].get_label().endswith("of 100")


@pytest.mark.parametrize("name", plots.__all__)
def test_a_figure_uses_the_given_axes_and_changes_no_setting(name):
    before, ax = dict(mpl.rcParams), Figure().subplots()
    assert getattr(plots, name)("eoq-backorders", ax=ax) is ax
    assert ax.has_data()
    assert not plt.get_fignums()
    assert dict(mpl.rcParams) == before


@pytest.mark.parametrize("name", ["network", "levels", "cash_flows", "cumulative_npv"])
def test_dollars_stay_text(name):
    # Read as mathematics, this would fail to draw.
    figure = getattr(plots, name)(shop(name="$x^^$", unit="$x^^$")).figure
    figure.draw_without_rendering()
    assert any(r"\$x^^\$" in each.get_text() for each in figure.findobj(mpl.text.Text))


def test_the_ticks_of_a_sweep_do_not_overlap():
    ax = lotsim.sweep("eoq", vary={"holding_cost": "0.05:0.4", "order_cost": "10,20"}).plot()
    ax.figure.draw_without_rendering()
    boxes = [each.get_window_extent() for each in ax.get_xticklabels()]
    assert len(boxes) > 5
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


@pytest.mark.parametrize(("kind", "mark"), [("png", b"PNG"), ("svg", b"<svg"), ("pdf", b"%PDF")])
def test_each_type_of_file_is_written(tmp_path, kind, mark):
    before = dict(mpl.rcParams)
    save(lambda: plots.network("eoq"), tmp_path / f"chain.{kind}")
    assert mark in (tmp_path / f"chain.{kind}").read_bytes()[:400]
    assert dict(mpl.rcParams) == before


def test_the_command_line_draws_the_named_figure(cli, tmp_path):
    eoq = "eoq --set demand_rate=1000 --set order_cost=40 --set holding_cost=2"
    cli(f"solve {eoq} --figure cost-curve --policy lot_size=500 --plot curve.svg")
    assert "given: 580 at Q = 500" in (tmp_path / "curve.svg").read_text()
    cli(f"run {eoq} --figure cumulative-npv --plot npv.svg")
    assert "from its 400 per year" in (tmp_path / "npv.svg").read_text()
    assert "add --plot" in cli("run eoq --figure levels").err
    assert "choose one of network" in cli("run eoq --figure cost-curve --plot no.svg").err
    assert not (tmp_path / "no.svg").exists()
