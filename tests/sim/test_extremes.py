"""No number that is not finite reaches a clock or an index, in either engine."""

import math
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from sim import ScenarioError, simulate
from sim.compiled import layout, loop, runner
from sim.errors import ConservationError
from sim.mechanics.arithmetic import crossing_time
from sim.mechanics.days import on_an_open_day, open_time, working_days, working_later
from sim.randomness.streams import Streams
from sim.replications import engines
from sim.scenario.calendars import Calendar
from sim.scenario.distributions import Gamma
from tests.sim.building import every, poisson, reorder, system
from tests.sim.test_engines import check_agreement, differences

ENGINES = ["simpy", "compiled"]
WEEK = {"open": [1, 1, 1, 1, 1, 0, 0], "holidays": [2, 30], "day": 1}
UNDEFINED = {"dist": "gamma", "mean": 1e-300, "sd": 1e10}
KEYS = [
    "shop.demand.size",
    "shop.supply.lead_time",
    "shop.supply.disruptions.uptime",
    "shop.supply.disruptions.downtime",
    "plant.production.setup_time",
    "plant.production.processing_time",
    "plant.production.breakdowns.uptime",
    "plant.production.breakdowns.downtime",
]


def chain(changes):
    """A shop and its plant, which have every one of `KEYS`."""
    supply = {"from": "plant", "calendar": "week", "disruptions": {"uptime": 3, "downtime": 1}}
    stocks = {
        "shop": {"demand": poisson(2, calendar="week"), "supply": supply, "policy": reorder(1, 4)},
        "plant": {
            "production": {"breakdowns": {"uptime": 3, "downtime": 1}},
            "policy": reorder(0, 8),
        },
    }
    for key, value in changes.items():
        *path, last = key.split(".")
        table = stocks
        for part in path:
            table = table[part]
        table[last] = value
    return system(8, shared={"calendar": {"week": WEEK}}, **stocks)


@pytest.mark.parametrize("engine", ENGINES)
def test_an_undefined_lead_time_is_refused(engine, cli):
    lead_time = "{ dist = 'gamma', mean = 1e-300, sd = 1e10 }"
    done = cli(f'run shop --engine {engine} --set "stock.shop.supply.lead_time={lead_time}"')
    assert (done.status, done.out) == (2, "")
    assert "stock.shop.supply.lead_time: its draws would not be finite" in done.err


@pytest.mark.parametrize("key", KEYS)
def test_every_key_refuses_it(key):
    with pytest.raises(ValidationError, match=rf"(?s){key.split('.')[-1]}.*would not be finite"):
        chain({key: UNDEFINED})


@pytest.mark.parametrize(
    "table",
    [
        {"dist": "gamma", "mean": 1e200, "sd": 1e-200},
        {"dist": "gamma", "mean": 1, "sd": 1e200},
        {"dist": "lognormal", "mean": 1e-300, "sd": 1e10},
        {"dist": "exponential", "mean": 1.7e308},
        {"dist": "normal", "mean": 1e308, "sd": 1e308},
        {"dist": "beta", "mean": 0.5, "sd": 1e-160},
        {"dist": "beta", "mean": 0.5, "sd": 1e-200},
        {"dist": "uniform", "low": 1e308, "high": 1.7e308},
        {"dist": "triangular", "low": 0, "mode": 1e200, "high": 2e200},
        {"dist": "discrete", "values": [0, 1], "weights": [1e308, 1e308]},
    ],
)
def test_every_distribution_that_overflows_is_refused(table):
    with pytest.raises(ValidationError, match="would not be finite"):
        chain({"shop.supply.lead_time": table})


def test_a_distribution_that_was_never_checked_is_stopped_at_its_draws():
    with pytest.raises(ScenarioError, match=r"^its\.key: a draw is not finite"):
        Streams(0, 0).amounts("its.key", Gamma(mean=1e-300, sd=1e10))(2)


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    "demand",
    [
        every(1, 1e200, season=[1e200]),
        every(1, {"dist": "poisson", "mean": 1e15}, season=[1e9], season_scales="mean"),
        every(1, {"dist": "gamma", "mean": 1e-170, "sd": 1e-5}, autocorrelation=0.5),
        every(0.01, 1e307, spread=True),
    ],
)
def test_demand_that_overflows_on_its_way_is_refused(demand, engine):
    with pytest.raises(ScenarioError, match=r"^stock\.a\.demand: a draw is not finite"):
        simulate(system(2, a={"demand": demand}), engine=engine)


@pytest.mark.parametrize("convert", [open_time, on_an_open_day, partial(working_later, wait=1.0)])
def test_a_calendar_looks_up_no_time_that_it_cannot_count(convert):
    no_table = (working_days(Calendar(**WEEK)).layout, None)
    assert [convert(*no_table, time) for time in (1e16, math.inf)] == [math.inf] * 2
    assert all(math.isnan(convert(*no_table, time)) for time in (math.nan, -1.0, -math.inf))


def test_a_wait_of_more_days_than_an_integer_holds_does_not_end_at_once():
    """With one open day in 20,000, the shipment takes 1e19 days."""
    rare = {"calendar": {"rare": {"open": [1] + [0] * 19_999, "day": 1}}}
    supply = {"lead_time": 5e14, "calendar": "rare"}
    scenario = system(2, shared=rare, a={"supply": supply, "policy": reorder(0, 5)})
    assert check_agreement(scenario).stocks["a"].mean_on_hand.mean == 0


def test_a_level_that_has_overflowed_and_stands_still_crosses_nothing():
    assert crossing_time(1.0, -math.inf, 0.0, 0.0) == math.inf


@pytest.mark.parametrize("engine", ENGINES)
def test_a_level_that_overflows_is_no_fault_of_the_engine(engine):
    with pytest.raises(ScenarioError, match="the numbers are too large"), np.errstate(all="ignore"):
        simulate(system(3, a={"demand": every(1, 1e308)}), engine=engine)


def test_the_kernel_halts_at_an_undefined_time(monkeypatch):
    monkeypatch.setattr(Streams, "amounts", lambda *_: partial(np.full, fill_value=math.nan))
    scenario = chain({"shop.supply.lead_time": {"dist": "exponential", "mean": 1}})
    with pytest.raises(ScenarioError, match=r"^stock\.\w+: the numbers are too large"):
        simulate(scenario, engine="compiled")


class Checked:
    """A table that, unlike an array, also refuses a negative index."""

    def __init__(self, array):
        self._array = array.view(np.recarray) if array.dtype.names else array

    def __getitem__(self, index):
        assert index >= 0
        return self._array[index]

    def __setitem__(self, index, value):
        assert index >= 0
        self._array[index] = value


def checked_kernel(world):
    return partial(loop.run, layout.World(*map(Checked, world)))


SIZES = st.sampled_from([5e-324, 1e-300, 1e-160, 1e-20, 0.5, 1.0, 1e14, 1e19, 1e160, 1e300, 1e308])
AMOUNTS = st.one_of(
    SIZES,
    st.builds(dict, dist=st.sampled_from(["poisson", "exponential"]), mean=SIZES),
    st.builds(
        dict, dist=st.sampled_from(["normal", "gamma", "lognormal", "beta"]), mean=SIZES, sd=SIZES
    ),
    st.builds(dict, dist=st.just("triangular"), low=st.just(0), mode=st.just(0), high=SIZES),
)


@given(st.dictionaries(st.sampled_from(KEYS), AMOUNTS, min_size=1, max_size=2))
def test_extreme_amounts_are_refused_or_run_alike_within_the_tables(changes):
    def outcome(scenario, engine):
        try:
            return simulate(scenario, engine=engine, replications=1)
        except (ScenarioError, ConservationError):
            return None

    try:
        scenario = chain(changes)
    except ValidationError:
        return
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LOTSIM_MAX_EVENTS", "1000")
        for module in (engines, runner):
            patch.setattr(module, "load", lambda: checked_kernel)
        reference, compiled = (outcome(scenario, engine) for engine in ENGINES)
    if reference and compiled:
        assert differences(reference, compiled) == {}
    else:
        assert reference is compiled
