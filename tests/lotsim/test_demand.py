import datetime
import math
import statistics
import tomllib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lotsim
from lotsim.commands.demand.distributions import fit
from lotsim.commands.demand.goodness_of_fit import check_fit
from lotsim.commands.demand.patterns import LEVEL, find_patterns
from lotsim.commands.demand.result import DemandProfile
from lotsim.inputs.history import History
from sim import PeriodicDemand
from sim.randomness.sizes import periodic_sizes
from sim.randomness.streams import Streams

SAMPLE = Path(__file__).parents[2] / "examples" / "sales.csv"
WEEKS = "week,units\n2024-01-01,10\n2024-01-08,20\n2024-01-22,40\n"
SHOP = '[time]\nunit = "day"\nhorizon = 28\n[stock.shop]\ninitial = 100\n[stock.shop.demand]\n'


def history(values, period="day"):
    return History("made up", tuple(map(float, values)), period, (), (), ())


def pasted(printed):
    table = tomllib.loads(printed[printed.index("# For a scenario") :])
    return lotsim.load({"time": {"horizon": 1}, **table}).stock["shop"].demand


def test_the_command_describes_the_sample(cli):
    values = [int(line.split(",")[1]) for line in SAMPLE.read_text().splitlines()[1:]]
    found = cli(f"demand '{SAMPLE}' --json --csv clean.csv --plot sales.png").json
    assert (found["periods"], found["total"]) == (104, sum(values))
    assert found["mean"] == pytest.approx(statistics.mean(values))
    assert found["sd"] == pytest.approx(statistics.stdev(values))
    assert lotsim.demand("clean.csv").dates[-1] == datetime.date(2024, 12, 23)
    assert Path("sales.png").read_bytes().startswith(b"\x89PNG")
    assert pasted(cli(f"demand '{SAMPLE}'").out).mean_rate == pytest.approx(
        sum(values) / 728 * 365, rel=1e-5
    )


@pytest.mark.parametrize(
    ("name", "draw"),
    [
        ("Poisson", lambda g, n: g.poisson(3, n)),
        ("Poisson", lambda g, n: g.poisson(40, n)),
        ("negative binomial", lambda g, n: g.negative_binomial(2, 0.25, n)),
        ("Poisson, with zeros", lambda g, n: g.poisson(8, n) * (g.random(n) < 0.3)),
        ("observed shares", lambda g, n: 12 * g.integers(0, 4, n)),
        ("normal", lambda g, n: g.normal(1000, 150, n).round()),
        ("lognormal", lambda g, n: g.lognormal(0, 0.7, n)),
        ("gamma, with zeros", lambda g, n: g.gamma(3, 0.01, n) * (g.random(n) < 0.6)),
    ],
)
def test_the_true_distribution_mostly_ranks_first(name, draw):
    generator = np.random.default_rng(0)
    firsts = [fit(draw(generator, 1000).astype(float))[0].name for _ in range(7)]
    assert statistics.mode(firsts) == name


def test_counts_are_scored_by_their_chances():
    poisson = next(each for each in fit(np.array([1.0, 2, 3])) if each.name == "Poisson")
    assert poisson.aic == pytest.approx(2 - 2 * math.log(math.exp(-6) * 2 * 2 * 8 / 6))


def test_patterns_are_found_when_there_and_seldom_otherwise():
    generator, week = np.random.default_rng(0), [0.5, 1, 1, 1, 1.5, 2, 0]
    values = (100 + 0.5 * np.arange(140)) * np.tile(week, 20) * generator.gamma(400, 1 / 400, 140)
    found = find_patterns(history(values))
    assert found.season == pytest.approx(week, abs=0.06)
    assert found.trend == pytest.approx(0.5, abs=0.1)
    assert found.trend_p < LEVEL
    idle = [find_patterns(history(generator.poisson(9, 70))) for _ in range(300)]
    # Three of each are expected, and more than nine has a chance of 0.001.
    assert sum(each.season_p < LEVEL for each in idle) <= 9
    assert sum(each.trend_p < LEVEL for each in idle) <= 9


AMOUNTS = st.integers(0, 3) | st.integers(0, 10**6) | st.floats(1e-3, 1e4)


@given(st.lists(AMOUNTS, min_size=1, max_size=14), st.sampled_from([1, 4]))
def test_the_printed_table_loads_and_keeps_the_mean(values, repeats):
    values = (values * 7)[:7] * repeats if repeats > 1 else values
    demand = pasted(str(DemandProfile(history(values), "year")))
    assert demand.mean_rate == pytest.approx(365 * statistics.mean(values), rel=1e-3)


def test_a_scenario_replays_a_file_beside_it(cli):
    Path("plans").mkdir()
    Path("plans/sales.csv").write_text(WEEKS)
    Path("plans/shop.toml").write_text(SHOP + 'kind = "history"\nfile = "sales.csv"\n')
    ran = cli("run plans/shop.toml --json")
    # The stock stands at 90, 70, 70 and 30 for a week each.
    assert ran.json["stocks"]["shop"]["mean_on_hand"]["mean"] == pytest.approx(65)
    assert 'counted as 0; gaps = "skip"' in ran.err
    demand = lotsim.load("plans/shop.toml", overrides={"stock.shop.demand.gaps": "skip"})
    assert demand.stock["shop"].demand.values == (10, 20, 40)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('file = "sales.csv"\ncolum = "x"', "demand.colum: unknown key; did you mean 'column'?"),
        ('file = "sales.csv"\ncolumn = "unit"', "`column`: there is no column 'unit'"),
        ('file = "sales.csv"\nperiod = "weekly"', "demand.period: 'weekly' is not valid"),
        ('file = "sales.csv"\nvalues = [1]', "demand.values: a file gives the values too"),
        ('file = "bare.csv"', "demand.period: missing, and bare.csv has no dates"),
        ('file = "gone.csv"', "demand.file: gone.csv: cannot be read"),
        ('values = [1]\nitem = "A"', "demand.item: says how to read a file"),
    ],
)
def test_a_bad_history_table_is_refused(cli, keys, message):
    Path("sales.csv").write_text(WEEKS)
    Path("bare.csv").write_text("3\n1\n4\n")
    Path("shop.toml").write_text(f'{SHOP}kind = "history"\n{keys}\n')
    ran = cli("run shop.toml")
    assert ran.status == 2
    assert message in ran.err


def test_two_weekend_orders_do_not_empty_the_weekdays():
    days = np.arange(84)
    values = np.where(days % 7 < 5, np.random.default_rng(0).integers(90, 111, 84), 0)
    values[[19, 48]] = 2, 3
    table = DemandProfile(history(values), "day").demand
    drawn = periodic_sizes("shop", PeriodicDemand(**table), Streams(1, 0))(7000).reshape(-1, 7)
    assert drawn.std() == pytest.approx(45, abs=1)
    assert drawn[:, :5].min() > 0


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ({}, None),
        ({"size": {"dist": "gamma", "mean": 24, "sd": 6}}, "its mean"),
        ({"size": {"dist": "gamma", "mean": 20, "sd": 9}}, "its standard deviation"),
        ({"size": {"dist": "gamma", "mean": 22, "sd": 1}, "chance": 0.9}, "next to no demand"),
        ({"autocorrelation": 0.9}, "top twentieth of demand over 7 periods"),
    ],
)
def test_the_check_of_a_fit_finds_each_kind_of_fault(keys, fault):
    values = np.random.default_rng(0).gamma(100 / 9, 1.8, 2000)
    table = {"period": 1, "size": {"dist": "gamma", "mean": 20, "sd": 6}} | keys
    faults = " ".join(check_fit(values, table).faults)
    assert fault in faults if fault else not faults


def test_a_history_that_no_fit_is_like_gets_the_bootstrap():
    random = np.random.default_rng(0)
    values = random.poisson(np.repeat(np.where(np.arange(104) % 13 == 5, 200, 50), 7))
    found = DemandProfile(history(values), "day")
    assert "is not like the history" in found.warnings[0]
    stock = lotsim.load({"time": {"horizon": 1}, **tomllib.loads(found.toml)}).stock["shop"]
    assert (stock.demand.resample, stock.demand.values) == ("bootstrap", tuple(values))


def test_only_a_short_history_is_doubted():
    values = np.random.default_rng(0).poisson(30, 5000)
    assert not DemandProfile(history(values), "day").warnings
    assert "too short to tell" in DemandProfile(history(values[:30]), "day").warnings[0]
