"""Jobs that are too large, runs that would never end, and rough treatment of the command line."""

import csv
import os
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import numpy as np
import pytest

import lotsim
import sim
from sim import limits
from sim.mechanics.runaway import Pace
from sim.replications.parallel import Compute, spread
from sim.statistics.estimates import estimate, estimates

ENGINES = ["simpy", "compiled"]
COMMAND = [sys.executable, "-m", "lotsim"]
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="uses its devices and signals")


def refused(command, *words):
    assert (command.status, command.out, command.err.count("\n")) == (2, "", 1), command.err
    for word in words:
        assert word in command.err


def scenario(text, horizon=10):
    return lotsim.load(tomllib.loads(f"time.horizon = {horizon}\n[stock.a]\n{text}"))


@pytest.mark.parametrize(
    ("line", "key", "variable"),
    [
        ("run shop --set time.horizon=1e300", "stock.shop.demand", "EVENTS"),
        ("run shop --set time.horizon=1e12 --set time.warmup=auto", "stock.shop.demand", "EVENTS"),
        ("run shop --policy review_period=1e-12", "stock.shop.policy", "EVENTS"),
        ("run shop --policy lots=1e12", "stock.shop.policy.lots", "PENDING"),
        (
            "run shop --set stock.shop.supply.disruptions.uptime=1e-12 "
            "--set stock.shop.supply.disruptions.downtime=0",
            "stock.shop.supply.disruptions",
            "EVENTS",
        ),
        (
            "run shop --set stock.shop.deterioration.kind=exponential "
            "--set stock.shop.deterioration.rate=1e30",
            "stock.shop.deterioration",
            "EVENTS",
        ),
        ("run shop --replications 1000000000000", "replications", "REPLICATIONS"),
        ("validate rq --replications 1000000000000", "replications", "REPLICATIONS"),
        ("run shop --workers 513 --replications 1", "workers", "WORKERS"),
        ("sweep eoq --vary demand_rate=1:2:1000000000", "demand_rate", "POINTS"),
        ("sweep eoq --vary demand_rate=1:2:999 --vary holding_cost=1:2:999", "--vary", "POINTS"),
        ("audit eoq --points 1000000000", "points", "POINTS"),
    ],
)
def test_a_huge_job_is_refused(cli, line, key, variable):
    refused(cli(line), f": {key}: ", "the limit of", f"LOTSIM_MAX_{variable}")


@pytest.mark.parametrize(
    ("variable", "size"),
    [("STOCKS", 3), ("REPLICATIONS", 2), ("RESULTS", 6)],
)
def test_a_limit_is_the_most_allowed(cli, monkeypatch, variable, size):
    line = "run plant --replications 2 --set time.horizon=5"
    monkeypatch.setenv(f"LOTSIM_MAX_{variable}", str(size))
    assert cli(line).status == 0
    monkeypatch.setenv(f"LOTSIM_MAX_{variable}", str(size - 1))
    refused(cli(line), f"the limit of {size - 1};", f"LOTSIM_MAX_{variable}")


def test_events_are_counted_over_the_whole_job(cli, monkeypatch):
    monkeypatch.setenv("LOTSIM_MAX_EVENTS", "2e3")
    # 1,000 customers and 10 orders a year
    refused(cli("run shop --set time.horizon=1 --replications 2"), "2,020 expected events")
    assert cli("run shop --set time.horizon=1 --replications 1").status == 0


@pytest.mark.parametrize("text", ["many", "0", "nan"])
def test_a_limit_that_is_no_number(cli, monkeypatch, text):
    monkeypatch.setenv("LOTSIM_MAX_EVENTS", text)
    refused(cli("run shop"), f"LOTSIM_MAX_EVENTS: '{text}'")


def test_a_long_trace_is_refused_but_its_start_can_be_stepped():
    long = lotsim.load("shop", overrides={"time.horizon": 1e5})
    with pytest.raises(sim.ScenarioError, match="LOTSIM_MAX_TRACE"):
        sim.simulate(long, replications=1, trace=True)
    stepped = sim.Simulation(long, trace=True)
    stepped.run(0.1)
    with pytest.raises(sim.ScenarioError, match="LOTSIM_MAX_TRACE"):
        stepped.run()


def test_limits_reach_workers_that_are_already_running(monkeypatch):
    for most in (7, 9):
        monkeypatch.setenv("LOTSIM_MAX_EVENTS", str(most))
        seen = spread(lambda _: (os.getpid(), limits.EVENTS.most), [1, 2], 1, Compute(workers=2))
        assert all(pid != os.getpid() and limit == most for pid, limit in seen)


def test_the_manual_states_every_limit():
    page = (Path(__file__).parents[2] / "docs/reference/limits.md").read_text(encoding="utf-8")
    for limit in vars(limits).values():
        if isinstance(limit, limits.Limit):
            assert f"| {limit.default:,} | `{limit.variable}` |" in page


# The trend is beyond the forecast, and makes orders ever more frequent.
CREEPING = """
demand = { kind = "periodic", period = 1, spread = true, trend = 1e9 }
policy = { kind = "rQ", reorder_point = 0, quantity = 1 }
"""


@pytest.mark.parametrize("engine", ENGINES)
def test_a_run_that_creeps_is_stopped_and_named(monkeypatch, engine):
    monkeypatch.setenv("LOTSIM_MAX_EVENTS", "1000")
    with pytest.raises(
        sim.ScenarioError, match=r"stock\.a: the run hardly advances.*LOTSIM_MAX_EVENTS"
    ):
        sim.simulate(scenario(CREEPING), engine=engine)


def test_pace_is_judged_by_what_is_left():
    Pace(1).check(10**6, 1.0, 1e5, lambda: "a")
    with pytest.raises(sim.ScenarioError, match="hardly advances"):
        Pace(1).check(10**6, 1.0, 1.1e5, lambda: "a")


@pytest.mark.parametrize("engine", ENGINES)
def test_orders_that_pile_up_are_stopped(monkeypatch, engine):
    piling = scenario(
        'supply.lead_time = 99\npolicy = { kind = "cycle", period = 0.01, quantity = 1 }'
    )
    assert sim.simulate(piling, engine=engine).end == 10
    monkeypatch.setenv("LOTSIM_MAX_PENDING", "100")
    with pytest.raises(sim.ScenarioError, match=r"stock\.a: by time.*LOTSIM_MAX_PENDING"):
        sim.simulate(piling, engine=engine)


@on_linux
@pytest.mark.parametrize("command", ["run", "demand"])
def test_an_endless_file(cli, monkeypatch, command):
    monkeypatch.setenv("LOTSIM_MAX_FILE_BYTES", "3e6")
    refused(cli(f"{command} /dev/zero"), "/dev/zero", "LOTSIM_MAX_FILE_BYTES")


@pytest.mark.parametrize(
    ("sheet", "variable"),
    [(" " * 4_000_000, "FILE_BYTES"), ('<c r="A1"><v/></c><c r="XFD1048576"><v/></c>', "CELLS")],
    ids=["padding", "a far-off cell"],
)
def test_a_small_workbook_that_unpacks_to_a_vast_one(cli, monkeypatch, sheet, variable):
    monkeypatch.setenv("LOTSIM_MAX_FILE_BYTES", "3e6")
    with zipfile.ZipFile("sales.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", sheet)
    refused(cli("demand sales.xlsx"), "sales.xlsx", f"LOTSIM_MAX_{variable}")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("format\u00a0= 1", "no-break space"),
        ("format = 1\u202f000", "narrow no-break space"),
        ("name = \u201cShop\u201d", "curly quote"),
        ('name = "Shop\u201d', "curly quote"),
        ("format = \u22121", "typeset dash"),
        ('name = "Jo\u2019s" x # \u201cwhy\u201d', "fix that line"),
    ],
)
def test_a_lookalike_character_is_named(cli, line, cause):
    Path("a.toml").write_text(f"{line}\n", encoding="utf-8")
    refused(cli("run a.toml"), "line 1", cause)


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)", "[bold]x[/red]"])
def test_names_stay_text(cli, name):
    Path("a.toml").write_text(f'time.horizon = 1\n[stock."{name}"]\ninitial = 1\nholding_cost = 1')
    assert name in cli("run a.toml --csv a.csv").out
    with open("a.csv", newline="") as file:
        stocks = {row["stock"] for row in csv.DictReader(file)}
    assert stocks == {"", name if name.startswith("[") else f"'{name}"}


def test_a_long_table_keeps_every_row_in_line():
    stocks = {f"[b]{number}": {"initial": number} for number in range(501)}
    lines = str(lotsim.run({"time": {"horizon": 1}, "stock": stocks})).splitlines()
    rows = [line for line in lines if line.startswith("[b]")]
    assert {row.split()[0]: {"initial": int(row.split()[3])} for row in rows} == stocks
    assert len(set(map(len, rows))) == 1


def test_estimates_in_bulk_are_those_made_singly():
    rows = np.random.default_rng(0).normal(size=(5, 300))
    assert estimates(rows, 0.9, random=True) == [estimate(row, 0.9) for row in rows]


def test_lost_stock_is_explained(cli, monkeypatch):
    monkeypatch.setattr("sim.mechanics.conservation.TOLERANCE", -1.0)
    refused(cli("run shop --set time.horizon=1"), "lost track of stock", "'shop'", "report")


FAULTY_POLICY = """\
import sim
ranges = {"cost": (1.0, 2.0)}
def formula(cost):
    return {"holding": cost}
def rule(stock):
    return stock.on_hnad
def scenario(cost):
    shop = sim.Stock(holding_cost=cost, policy=sim.CustomPolicy(rule=rule))
    return sim.Scenario(time=sim.Time(horizon=1), stock={"shop": shop})
"""


@pytest.mark.parametrize("workers", [1, 2])
def test_a_fault_in_a_users_policy_is_given_its_line(cli, workers):
    Path("mine.py").write_text(FAULTY_POLICY)
    refused(cli(f"audit mine.py --workers {workers}"), "mine.py: line 6: AttributeError", "on_hnad")


def test_an_interrupted_write_keeps_the_old_file(cli, monkeypatch):
    def interrupted(path, *_, **__):
        path.write_bytes(b"half")
        raise KeyboardInterrupt

    Path("a.csv").write_text("old")
    monkeypatch.setattr(Path, "write_text", interrupted)
    assert cli("solve eoq --csv a.csv").status == 130
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"a.csv": "old"}


@on_linux
def test_a_closed_pipe_is_no_error():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "solve", "eoq"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")
