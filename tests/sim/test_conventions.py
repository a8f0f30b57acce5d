"""Each convention's key gives the textbook value. The default gives another, with a warning."""

import copy
from typing import NamedTuple

import numpy as np
import pytest
from scipy import stats

from sim import simulate
from sim.randomness.sizes import periodic_sizes
from sim.randomness.streams import Streams
from sim.scenario.oddities import warnings_for
from tests.sim.building import (
    base_stock,
    every,
    min_max,
    once,
    one_order,
    poisson,
    reorder,
    system,
)


def exponential(mean):
    return {"dist": "exponential", "mean": mean}


def outages(up, down):
    return {"uptime": exponential(up), "downtime": exponential(down)}


def stationary(states, rates):
    """The long-run chances of a Markov chain whose `rates(state)` are pairs of state and rate."""
    generator = np.zeros((len(states), len(states)))
    for row, state in enumerate(states):
        for other, rate in rates(state):
            if other in states:
                generator[row, states.index(other)] += rate
                generator[row, row] -= rate
    equations = np.vstack([generator.T, np.ones(len(states))])
    chances = np.linalg.lstsq(equations, np.eye(len(states) + 1)[-1], rcond=None)[0]
    return dict(zip(states, chances, strict=True))


def mean(chances, value):
    return sum(chance * value(state) for state, chance in chances.items())


def shortfall(demand, level):
    return stats.poisson(demand).expect(lambda count: np.maximum(count - level, 0))


UNITS = stationary([1, 2, 3, 4, 5], lambda n: [(n - 1 or 5, 1 + 0.5 * n)])
ON_ORDER = stationary([*range(40)], lambda n: [(n + 1, 3 if n < 4 else 1.5), (n - 1, n / 2)])
JOBS = stationary(
    [(jobs, up) for jobs in range(6) for up in (0, 1)],
    lambda s: [
        ((s[0] + 1, s[1]), 0.7),
        ((s[0] - 1, 1), s[1]),
        ((s[0], 1 - s[1]), 0.1 if s[1] else 0.5),
    ],
)
# In a Jackson tandem, the jobs at the two machines are independent and geometric.
TANDEM = dict(
    enumerate(np.convolve(*((1 - load) * load ** np.arange(200) for load in (0.6, 0.75))))
)
LIFE = {"kind": "shelf-life", "life": 5}


class Convention(NamedTuple):
    """`old` and `new` are the keys that differ, by their paths under `stocks`."""

    horizon: float
    stocks: dict
    new: dict
    truth: dict
    old: tuple = ()
    warns: bool = True


def held(level, lead_time):
    return {"initial": level, "supply": {"lead_time": lead_time}, "policy": base_stock(level)}


CONVENTIONS = {
    "whole units": Convention(
        4000,
        {
            "a": {
                "initial": 5,
                "demand": poisson(1),
                "deterioration": {"kind": "exponential", "rate": 0.5},
                "policy": min_max(0, 5),
            }
        },
        {"a.deterioration.units": "whole"},
        {
            "a.fill_rate": 1,
            "a.mean_on_hand": mean(UNITS, float),
            "a.waste_rate": mean(UNITS, float) / 2,
        },
    ),
    "a customer waits or leaves": Convention(
        10_000,
        {
            "a": held(4, exponential(2))
            | {"demand": poisson(3, shortage="mixed", backorder_fraction=0.5)}
        },
        {"a.demand.backorder_by": "customer"},
        {
            "a.fill_rate": mean(ON_ORDER, lambda n: n < 4),
            "a.mean_backorders": mean(ON_ORDER, lambda n: max(n - 4, 0)),
        },
    ),
    "a backup source": Convention(
        10_000,
        {
            "a": held(3, 0)
            | {
                "demand": poisson(2),
                "sourcing": "first-available",
                "supply": [{"disruptions": outages(10, 2.5)}, {"unit_cost": 1}],
            }
        },
        {"a.supply.0.when_closed": "skip"},
        {"a.fill_rate": 1, "average_cost": 2 * 2.5 / 12.5},
    ),
    "processing in a breakdown": Convention(
        20_000,
        {
            "a": {
                "initial": 5,
                "demand": poisson(0.7, shortage="lost"),
                "production": {"breakdowns": outages(10, 2)},
                "policy": base_stock(5),
            }
        },
        {"a.production.processing_time": exponential(1)},
        {
            "a.fill_rate": mean(JOBS, lambda s: s[0] < 5),
            "a.utilisation": mean(JOBS, lambda s: s[0] and s[1]),
        },
        old=[("a.production.setup_time", exponential(1))],
    ),
    "processing waits for inputs": Convention(
        100_000,
        {
            "u": {"production": {"setup_time": exponential(1)}, "policy": base_stock(0)},
            "a": {
                "initial": 6,
                "demand": poisson(0.6),
                "production": {"inputs": [{"from": "u"}]},
                "policy": base_stock(6),
            },
        },
        {"a.production.processing_time": exponential(1.25)},
        {
            "a.fill_rate": mean(TANDEM, lambda n: n < 6),
            "a.mean_backorders": mean(TANDEM, lambda n: max(n - 6, 0)),
        },
        old=[("a.production.setup_time", exponential(1.25))],
    ),
    "service per review": Convention(
        20_000,
        {"a": held(2, 2) | {"demand": poisson(0.3), "policy": base_stock(2, review_period=1)}},
        {"a.service_cycle": "review"},
        {"a.cycle_service_level": stats.poisson(0.9).cdf(2)},
    ),
    "service of split deliveries": Convention(
        5000,
        {
            "a": {
                "initial": 50,
                "supply": [{"lead_time": 2}, {"lead_time": 2.0001}],
                "demand": poisson(10),
                "policy": reorder(22, 60),
            }
        },
        {"a.service_cycle": "order"},
        {"a.cycle_service_level": stats.poisson(20).cdf(22)},
    ),
    "service of components": Convention(
        5000,
        {
            "f": {
                "initial": 2,
                "demand": poisson(3),
                "production": {"inputs": [{"from": "c1"}, {"from": "c2"}]},
                "policy": base_stock(2),
            },
            "c1": held(4, 1),
            "c2": held(9, 3),
        },
        {"f.production.inputs_due": "order"},
        {
            "c1.fill_rate": stats.poisson(3).cdf(3),
            "c2.fill_rate": stats.poisson(9).cdf(8),
            "c2.mean_backorders": shortfall(9, 9),
        },
    ),
    "made to order at once": Convention(
        100,
        {
            "raw": {"initial": 1000},
            "f": {
                "demand": every(1, 5, shortage_cost=3),
                "production": {"inputs": [{"from": "raw"}]},
                "policy": base_stock(0),
            },
        },
        {"f.demand.at_once": "same-instant"},
        {"f.fill_rate": 1, "average_cost": 0},
    ),
    "an order takes time to be seen": Convention(
        120,
        {
            "w": held(30, 2) | {"policy": base_stock(30, review_period=1)},
            "r": {
                "initial": 35,
                "demand": every(1, 10),
                "supply": {"from": "w", "lead_time": 1},
                "policy": base_stock(35, review_period=1),
            },
        },
        {"r.supply.order_delay": 1},
        {"w.mean_on_hand": 10},
        old=[("r.policy.delay", 1)],
        warns=False,
    ),
    "age travels": Convention(
        12,
        {
            "dc": {"initial": 10, "deterioration": LIFE},
            "shop": {
                "supply": {"from": "dc", "lead_time": 1},
                "policy": one_order(10, at=3),
                "deterioration": {**LIFE},
                "demand": once(10, at=8, shortage="lost"),
            },
        },
        {"shop.deterioration.age_from": "source"},
        {"shop.waste_rate": 10 / 12, "shop.fill_rate": 0},
    ),
    "a season scales a Poisson mean": Convention(
        10_000,
        {"a": held(4, 0) | {"demand": every(1, {"dist": "poisson", "mean": 2}, season=[0.5, 1.5])}},
        {"a.demand.season_scales": "mean"},
        {"a.shortage_rate": (shortfall(1, 4) + shortfall(3, 4)) / 2},
    ),
}


def scenario_of(case, keys):
    stocks = copy.deepcopy(case.stocks)
    for path, value in dict(keys).items():
        place, (*inner, key) = stocks, path.split(".")
        for each in inner:
            place = place[int(each) if each.isdecimal() else each]
        place[key] = value
    return system(case.horizon, warmup=20 * (case.horizon > 100), **stocks)


def misses(scenario, truth):
    """The measures whose 99.9% interval misses the truth."""
    result = simulate(scenario, confidence=0.999, engine="compiled", workers=1)
    missed = []
    for name, value in truth.items():
        stock, _, measure = name.rpartition(".")
        found = getattr(result.stocks[stock] if stock else result, measure)
        assert found.half_width <= 0.2 * max(value, found.mean)
        missed += [name] * bool(abs(found.mean - value) > found.half_width + 1e-9)
    return missed


@pytest.mark.parametrize("case", CONVENTIONS.values(), ids=CONVENTIONS)
def test_the_key_gives_the_textbook_value_and_the_default_does_not(case):
    assert misses(scenario_of(case, case.new), case.truth) == []
    assert misses(scenario_of(case, case.old), case.truth) != []


@pytest.mark.parametrize("case", CONVENTIONS.values(), ids=CONVENTIONS)
def test_the_default_is_warned_of_until_the_key_is_written(case):
    (path,) = case.new
    doubts = [each for each in warnings_for(scenario_of(case, case.old)) if "by default" in each]
    assert [each.partition(":")[0] for each in doubts] == [f"stock.{path}"] * case.warns
    assert list(warnings_for(scenario_of(case, case.new))) == []
    for doubt in doubts:
        default = doubt.rpartition(", or ")[2].removesuffix(" to keep that").strip('"')
        kept = scenario_of(case, [*case.old, (path, 0 if default == "0" else default)])
        assert list(warnings_for(kept)) == []


@pytest.mark.parametrize("autocorrelation", [0, 0.5])
def test_a_scaled_mean_keeps_counts_whole_and_poisson(autocorrelation):
    keys = {"season": [0, 0.5, 3], "season_scales": "mean", "autocorrelation": autocorrelation}
    demand = (
        system(1, a={"demand": every(1, {"dist": "poisson", "mean": 2}, **keys)}).stock["a"].demand
    )
    counts = periodic_sizes("a", demand, Streams(0, 0))(60_000).reshape(-1, 3)
    assert (counts == counts.round()).all()
    assert counts.mean(axis=0) == pytest.approx([0, 1, 6], rel=0.03)
    assert counts.var(axis=0) == pytest.approx([0, 1, 6], rel=0.05)
