"""Whatever a file holds, a command gives finite figures or one clear error.

For a long search: LOTSIM_EXAMPLES=5000 pytest tests/lotsim/test_fuzz.py
"""

import copy
import io
import json
import math
import os
import tomllib
import warnings
from contextlib import redirect_stderr, redirect_stdout
from unittest import mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

import lotsim
from lotsim.cli import main
from lotsim.inputs.sources import EXAMPLES, example_of
from validation.systems.registry import CATALOGUE, python_names

EVERYTHING = """
time = { horizon = 6, warmup = 1 }
money = { discount_rate = 0.1, anchor = 1, inflation = { holding = 0.02 }, payment_delay = 0.1 }
cash.rent = { amount = 5, rate = 1, at = 2 }

[stock.ore]
initial = 20
policy = { kind = "cycle", period = 1, quantity = 30, lots = 2, spacing = 0.2, delay = 0.1 }
[[stock.ore.supply]]
share = 1
lead_time = { dist = "lognormal", mean = 0.2, sd = 0.1 }
disruptions = { uptime = { dist = "exponential", mean = 2 }, downtime = 0.1 }
[[stock.ore.supply]]
share = 2
unit_cost = 1
lead_time = { dist = "triangular", low = 0, mode = 0.1, high = 0.3 }

[stock.plant]
holding_cost = 1
policy = { kind = "sS", reorder_point = 20, order_up_to = 50, position = "echelon" }
[stock.plant.production]
rate = 60
setup_time = { dist = "uniform", low = 0, high = 0.1 }
inputs = [{ from = "ore", yield = 0.9 }]
breakdowns = { uptime = 1, downtime = { dist = "gamma", mean = 0.1, sd = 0.1 } }

[stock.a]
cap = { level = 3, penalty = 1 }
supply = { from = "plant", lead_time = 0.1, good_fraction = 0.9 }
policy = { kind = "base-stock", order_up_to = 8, review_period = 0.5, start = 0.1 }
[stock.a.demand]
kind = "periodic"
period = 0.5
size = { dist = "normal", mean = 4, sd = 1 }
season = [1, 2]
trend = 0.1
autocorrelation = 0.5

[stock.b]
supply = { from = "plant", transfer_price = 2 }
policy = { kind = "joint", order_up_to = 5 }
demand = { kind = "history", values = [1, 0, 3], period = 0.5, spread = true, price = 3 }
"""
DECAYING = """
time.horizon = 3
money.discount_rate = 0.1

[stock.depot]
initial = 10
deterioration = { kind = "weibull", scale = 0.1, shape = 2, disposal_cost = 1 }
policy = { kind = "rQ", reorder_point = 2, quantity = 10 }

[stock.fresh]
holding_cost = 1
deterioration = { kind = "shelf-life", life = 0.5 }
supply = { from = "depot", lead_time = 0.1 }
policy = { kind = "sS", reorder_point = 1, order_up_to = 4 }
demand = { kind = "poisson", rate = 3, size = { dist = "discrete", values = [1, 2] } }

[stock.ripe]
holding_cost = 1
deterioration = { kind = "exponential", rate = 0.2 }
policy = { kind = "rQ", reorder_point = 0, quantity = 4 }
demand = { kind = "constant", rate = 3 }
"""
SHOP = (EXAMPLES / "shop.toml").read_text().replace("horizon = 50", "horizon = 0.5")
PLANT = (EXAMPLES / "plant.toml").read_text().replace("horizon = 730", "horizon = 40")
SCENARIOS = [tomllib.loads(text) for text in (EVERYTHING, DECAYING, SHOP, PLANT)]
MODELS = [example_of(name) for name in python_names()]
_QUICK = ("trade-credit", "impatient-backlog", "wagner-whitin", "linear-trend", "vendor-buyer")
MODEL_FILES = [tomllib.loads((CATALOGUE / f"{name}.toml").read_text()) for name in _QUICK]

NUMBERS = [1e-300, 1e300, 5e-324, 1.7e308, 1e-100, 1e100, 1e-30, 1e30, 1e-12, 1e12, 1e-6, 1e6]
NUMBERS += [0, 1, -1, 0.5, -1e300, 10**18, 10**400, math.inf, math.nan]
NAMES = [
    "",
    " ",
    "outside",
    "a.b",
    "[b]x[/]",
    "=1+1",
    "\x1b[2J",
    "名",
    "{0}",
    "infinite",
    "auto",
]
OTHERS = [True, [], [1e300], [[1]], [{}], {}, {"kind": []}, {"dist": "poisson", "mean": 1e15}]


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{toml(key)} = {toml(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml, value)) + "]"
    return repr(value) if isinstance(value, float) else json.dumps(value)


def as_file(data):
    return "".join(f"{toml(key)} = {toml(each)}\n" for key, each in data.items()).encode()


def places(holder):
    for key, value in holder.items() if isinstance(holder, dict) else enumerate(holder):
        yield holder, key
        if isinstance(value, dict | list):
            yield from places(value)


def mutated(originals, random):
    data = tomllib.loads(as_file(random.choice(originals)).decode())
    for _ in range(random.choice([1, 1, 2, 3])):
        everywhere, change = list(places(data)), random.random()
        numeric = [(holder, key) for holder, key in everywhere if type(holder[key]) in (int, float)]
        if change < 0.8 and numeric:
            holder, key = random.choice(numeric)
            holder[key] = random.choice(NUMBERS)
        elif everywhere:
            holder, key = random.choice(everywhere)
            old = holder.pop(key)
            if isinstance(holder, dict) and change < 0.9:
                holder[key] = copy.deepcopy(random.choice(NAMES + OTHERS + NUMBERS))
            elif isinstance(holder, dict) and change < 0.97:
                holder[random.choice(NAMES)] = old
    return as_file(data)


def mutations(originals):
    return st.randoms(use_true_random=True).map(lambda random: mutated(originals, random))


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "case.toml"


def check(file, contents, command, *flags):
    file.write_bytes(contents)
    out, err = io.StringIO(), io.StringIO()
    limit = mock.patch.dict(os.environ, LOTSIM_MAX_EVENTS="2000" if command == "run" else "50000")
    with limit, redirect_stdout(out), redirect_stderr(err), warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", UserWarning)
        with pytest.raises(SystemExit) as stop:
            main([command, str(file), "--json", *flags])
    if stop.value.code == 2:
        assert not out.getvalue()
        assert err.getvalue().splitlines()[-1].startswith(f"error: {file}: ")
        return 2
    found = json.loads(out.getvalue())
    if command == "run":
        figures = [found[key]["mean"] for key in ("npv", "annuity", "average_cost")]
        figures += [stock["mean_on_hand"]["mean"] for stock in found["stocks"].values()]
    elif command == "solve":
        figures = [found["value"], *found["terms"].values(), *found["policy"].values()]
    else:
        figures = [found["analytic"], *(term["simulated"] for term in found["terms"])]
    assert None not in figures  # JSON's spelling of NaN and infinity
    return stop.value.code


BRIEFLY = ("--replications", "2", "--engine", "simpy", "--workers", "1")


@pytest.mark.parametrize("data", SCENARIOS)
def test_the_originals_run(file, data):
    assert check(file, as_file(data), "run", *BRIEFLY) == 0


def test_the_check_sees_a_figure_that_is_not_finite(file, monkeypatch):
    spoilt = {"value": math.nan, "terms": {}, "policy": {}}
    monkeypatch.setattr(lotsim.Solution, "to_dict", lambda _: spoilt)
    with pytest.raises(AssertionError):
        check(file, as_file(MODELS[0]), "solve")


@given(contents=mutations(SCENARIOS))
def test_a_mutated_scenario(file, contents):
    assert check(file, contents, "run", *BRIEFLY) in (0, 2)


@pytest.mark.study
@given(contents=mutations(MODELS))
def test_a_mutated_model(file, contents):
    if check(file, contents, "solve") == 0:
        assert check(file, contents, "validate", *BRIEFLY) in (0, 1, 2)


@pytest.mark.study
@given(contents=mutations(MODEL_FILES))
def test_a_mutated_model_file(file, contents):
    assert check(file, contents, "solve") in (0, 2)


@given(at=st.integers(0, len(SHOP)), junk=st.binary(max_size=12), cut=st.sampled_from([0, 3, 9999]))
def test_raw_bytes(file, at, junk, cut):
    contents = SHOP.encode()[:at] + junk + SHOP.encode()[at + cut :]
    assert check(file, contents, "run", *BRIEFLY) in (0, 2)
