import csv
import math
from pathlib import Path

import matplotlib.pyplot as plt
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lotsim
from validation.systems.registry import python_names


def eoq_cost(demand_rate=1000, order_cost=50, holding_cost=2.5):
    return math.sqrt(2 * demand_rate * order_cost * holding_cost)


def column(rows, name):
    return [row[name] for row in rows]


@pytest.mark.parametrize(
    ("text", "costs"),
    [
        ("1,2,5", [1, 2, 5]),
        ("10:40:4", [10, 20, 30, 40]),
        ("1:9", range(1, 10)),
        *((text, range(30, 71, 5)) for text in ("±40%", "+-40%", "40%")),
        ("10%:3", [45, 50, 55]),
    ],
)
def test_a_line_follows_the_square_root_law(cli, text, costs):
    rows = cli(f"sweep eoq --vary order_cost={text} --json").json["rows"]
    assert column(rows, "order_cost") == list(costs)
    assert column(rows, "value") == pytest.approx([eoq_cost(order_cost=cost) for cost in costs])


@given(*[st.lists(st.floats(0.1, 1e4), min_size=1, max_size=3, unique=True)] * 2)
def test_a_grid_crosses_its_keys(demands, costs):
    rows = lotsim.sweep("eoq", vary={"demand_rate": demands, "order_cost": costs}).rows
    assert column(rows, "value") == pytest.approx([eoq_cost(d, c) for d in demands for c in costs])


@pytest.mark.parametrize("model", python_names())
def test_the_default_tornado_matches_solve_for_every_model(model):
    base, *rows = lotsim.sweep(model, workers=1).rows
    assert base["value"] == lotsim.solve(model).value
    last = [row for row in rows if row["feasible"]][-1]
    changed = lotsim.solve(model, overrides={last["parameter"]: last["setting"]})
    assert last["value"] == changed.value
    assert all(row["feasible"] or row["reason"] for row in rows)


def test_whole_parameters_stay_whole():
    rows = lotsim.sweep("ss", vary={"lead_time": (0, 3)}).rows
    assert column(rows, "lead_time") == [0, 1, 2, 3]
    assert all(column(rows, "feasible"))


def test_an_infeasible_point_is_marked_and_the_rest_go_on(cli):
    assert cli("sweep epq --vary production_rate=500,2000 --csv out.csv").status == 0
    bad, good = csv.DictReader(Path("out.csv").read_text().splitlines())
    assert (bad["feasible"], bad["value"]) == ("False", "")
    assert "production_rate" in bad["reason"]
    assert (float(good["value"]), good["reason"]) == (pytest.approx(500), "")


def test_a_given_policy_is_held_and_a_decision_can_vary(cli):
    rows = cli("sweep eoq --policy lot_size=100 --vary order_cost=10,20 --json").json["rows"]
    assert column(rows, "value") == pytest.approx([125 + 100, 125 + 200])
    rows = cli("sweep eoq --vary policy.lot_size=100,400 --json").json["rows"]
    assert column(rows, "value") == pytest.approx([625, 625])


def test_the_loss_values_both_policies_under_the_true_form():
    (row,) = lotsim.sweep(
        "two-echelon", vary={"discount_rate": [0.2]}, form="linearised", against="exact"
    ).rows
    followed = lotsim.solve("two-echelon", form="linearised")
    loss = lotsim.solve("two-echelon", policy=followed.policy).value
    loss -= lotsim.solve("two-echelon").value
    assert row["loss"] == pytest.approx(loss)
    assert 0 < row["loss_share"] < 0.01 < row["true_value"] / followed.value - 1


def test_lost_profit_counts_as_a_loss():
    options = {"vary": {"price": [10]}, "policy": {"quantity": 0}, "against": "exact"}
    (row,) = lotsim.sweep("newsvendor", **options).rows
    assert row["loss_share"] == pytest.approx(1)


def test_simulation_confirms_a_right_form_and_catches_a_wrong_one(cli):
    line = "sweep vmi --vary production_rate=200,375,600 --simulate --json"
    right, wrong = cli(line), cli(f"{line} --form published")
    assert (right.status, column(right.json["rows"], "verdict")) == (0, [None, "agrees", "agrees"])
    assert (wrong.status, column(wrong.json["rows"], "verdict")) == (1, [None, "agrees", "differs"])
    assert "manufacturer_holding" in wrong.json["rows"][2]["reason"]


def test_sobol_indices_of_a_sum_are_its_shares_of_variance(cli):
    # At a lot of 100 the cost is 10 A + 50 h, whose parts span 100 and 200.
    line = "--policy lot_size=100 --vary order_cost=10:20 --vary holding_cost=1:5 --json"
    indices = cli(f"sweep --sobol eoq {line}").json["indices"]
    assert column(indices, "parameter") == ["holding_cost", "order_cost"]
    for name in ("first_order", "total"):
        assert column(indices, name) == pytest.approx([0.8, 0.2], abs=0.02)


def test_a_table_gives_one_point_a_row(cli):
    Path("t.csv").write_text("Name;Demand rate;holding_cost\nA;1.200;2,5\nB;-1;3\nC;800;\n")
    book = openpyxl.Workbook()
    for row in (
        ["name", "demand_rate", "holding_cost"],
        ["A", 1200, 2.5],
        ["B", -1, 3],
        ["C", 800],
    ):
        book.active.append(row)
    book.save("t.xlsx")
    for name in ("t.csv", "t.xlsx"):
        with pytest.warns(UserWarning, match="row 4, holding_cost: blank"):
            rows = lotsim.sweep("eoq", table=name).rows
        assert column(rows, "name") == ["A", "B", "C"]
        assert column(rows, "value") == pytest.approx([eoq_cost(1200), None, eoq_cost(800)])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("order_cost,holding_cst\n1,2\n", "did you mean 'holding_cost'"),
        ("id,holding_cst\n1,2\n", "did you mean 'holding_cost'"),
        ("order_cost,Order cost\n1,2\n", "two such columns"),
        ("id,order_cost\n1,2,5\n", "under no column name"),
        ("id,order_cost\n1,lots\n", "row 2, order_cost"),
        ("id;order_cost\n1;1,250\n", "--decimal"),
        ("id,order_cost\na,1\nTotal,1\n", "row 3: looks like a total"),
        ("id,order_cost\n", "no row"),
    ],
)
def test_a_bad_table_is_refused(cli, text, message):
    Path("t.csv").write_text(text)
    done = cli("sweep eoq --table t.csv")
    assert (done.status, done.out) == (2, "")
    assert "t.csv" in done.err
    assert message in done.err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("eoq --vary order_cst=1,2", "did you mean 'order_cost'"),
        ("vmi --vary B.capp=1,2", "retailers.B.cap"),
        ("vmi --vary B.cap=1,2 --vary retailers.1.cap=3", "twice"),
        ("eoq --vary lot_size=1,2", "policy.lot_size"),
        ("eoq --vary order_cost=1,x", "not a number"),
        ("eoq --vary order_cost=1,000", "thousands"),
        ("eoq --vary order_cost=5:1", "empty"),
        ("eoq --vary order_cost=1:5:1", "number of points"),
        ("eoq --vary unit_cost=40%", "low:high"),
        ("eoq --vary order_cost=1 --vary unit_cost=1 --vary demand_rate=1", "--tornado"),
        ("eoq --vary order_cost=1 --method guess", "no method"),
        ("eoq --against exact", "--form"),
        ("vmi --against exct", "no form"),
        ("eoq --replications 3", "--simulate"),
        ("eoq --simulate --replications 0", "replications"),
        ("eoq --sobol 100", "power of 2"),
        ("epq --sobol --vary production_rate=999.99:3000", "infeasible"),
        ("two-echelon --sobol 16 --vary price=40%", "the same at every point"),
    ],
)
def test_bad_input_is_refused(cli, line, message):
    done = cli(f"sweep {line}")
    assert (done.status, done.out) == (2, "")
    assert message in done.err


def test_figures_show_the_numbers():
    line = lotsim.sweep("eoq", vary={"order_cost": [200, 50]}).plot()
    assert line.lines[0].get_xydata().ravel() == pytest.approx([50, 500, 200, 1000])
    grid = lotsim.sweep("eoq", vary={"order_cost": [50, 200], "demand_rate": [1000, -1, 9000]})
    assert grid.plot().images[0].get_array()[2].tolist() == pytest.approx([1500, 3000])
    vary = {"order_cost": "10%", "demand_rate": [250, 4000]}
    tornado = lotsim.sweep("eoq", vary=vary, tornado=True).plot()
    assert tornado.get_yticklabels()[0].get_text().startswith("demand_rate")
    assert [bar.get_width() for bar in tornado.patches[:2]] == pytest.approx([500, -250])
    plt.close("all")
