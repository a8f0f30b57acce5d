"""Shorthand for the scenarios of these tests."""

import pytest

from sim import Scenario, Simulation, simulate


def exactly(value):
    return pytest.approx(value, rel=1e-10, abs=1e-12)


def system(horizon, *, warmup=0, money=None, cash=None, processes=(), shared=None, **stocks):
    """`shared` holds any other tables, such as `machine`."""
    time = {"horizon": horizon, "warmup": warmup}
    tables = {"money": money or {}, "cash": cash or {}, **(shared or {})}
    return Scenario(time=time, processes=processes, stock=stocks, **tables)


def run(horizon, **tables):
    return simulate(system(horizon, **tables), replications=1, trace=True)


def look(time, **tables):
    """The stocks just before the instant `time`."""
    simulation = Simulation(system(time, **tables))
    simulation.run()
    simulation.result()
    return simulation.stocks


def steady(rate, **keys):
    return {"kind": "constant", "rate": rate, **keys}


def flowing(rate, **keys):
    return {"kind": "flow", "rate": rate, **keys}


def hazard(rate, **keys):
    return {"kind": "hazard", "rate": rate, **keys}


def every(period, size=1, **keys):
    return {"kind": "periodic", "period": period, "size": size, **keys}


def once(size, at=0, **keys):
    return every(1e9, size, start=at, **keys)


def poisson(rate, **keys):
    return {"kind": "poisson", "rate": rate, **keys}


def reorder(point, quantity, **keys):
    return {"kind": "rQ", "reorder_point": point, "quantity": quantity, **keys}


def min_max(point, level, **keys):
    return {"kind": "sS", "reorder_point": point, "order_up_to": level, **keys}


def base_stock(level, **keys):
    return {"kind": "base-stock", "order_up_to": level, **keys}


def cycle(period, quantity, **keys):
    return {"kind": "cycle", "period": period, "quantity": quantity, **keys}


def covering(period, cover="next", **keys):
    return {"kind": "cycle", "period": period, "cover": cover, **keys}


def schedule(times, **keys):
    return {"kind": "schedule", "times": times, **keys}


def one_order(quantity, at=0, **keys):
    return cycle(1e9, quantity, start=at, **keys)


def lane(source="outside", **keys):
    """A lane on which each unit costs 1, so that purchases show in the cash."""
    return {"from": source, "unit_cost": 1, **keys}


def lumps(result, category="purchase", stock=None):
    """The time and the size of each cost in a category."""
    cash = result.trace.cash()
    rows = cash[(cash.category == category) & ((cash.stock == stock) | (stock is None))]
    return [(round(row.start, 9), round(-row.amount, 9)) for row in rows.itertuples()]


def value(result, category, **keys):
    return result.cash(category=category, **keys)[0]


def assert_covers(estimate, truth, within):
    """The interval holds the truth, and is narrow enough for that to mean something."""
    assert estimate.low <= truth <= estimate.high
    assert estimate.half_width <= within * abs(truth)
