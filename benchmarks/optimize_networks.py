"""How near `lotsim optimize` comes to the exact optimum of large networks, by default.

    python benchmarks/optimize_networks.py [SEEDS [INSTANCE ...]]

Every search starts from levels that are far too low. The exit status is 1 if one ends more than 1%
above the optimum, or takes a minute.
"""

import sys
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import binom, poisson

import lotsim

WITHIN, SECONDS = 0.01, 60


class Instance(NamedTuple):
    """`cost` is exact, for the stocks' levels in the scenario's order."""

    scenario: dict[str, Any]
    cost: Callable[[Sequence[int]], float]
    least: float


def base_stock(level: int, **keys: Any) -> dict[str, Any]:
    """A stock's table that starts at this level and orders up to it."""
    return {"initial": level, "policy": {"kind": "base-stock", "order_up_to": level, **keys}}


def warehouse(size: int) -> Instance:
    """One warehouse, and retailers with Poisson customers. Each orders one for one."""
    rates = [1 + at % 3 for at in range(size - 1)]
    leads = [1 + at % 2 for at in range(size - 1)]
    stocks = {"w": base_stock(5) | {"holding_cost": 0.5, "supply": {"lead_time": 2}}}
    for at, (rate, lead) in enumerate(zip(rates, leads, strict=True)):
        stocks[f"r{at:02}"] = base_stock(3) | {
            "holding_cost": 1,
            "demand": {"kind": "poisson", "rate": rate, "backorder_cost": 20},
            "supply": {"from": "w", "lead_time": lead},
        }
    units = np.arange(4 * sum(rates) + 60)
    asked = poisson.pmf(units, 2 * sum(rates))

    def costs(level: int) -> tuple[float, list[Any]]:
        """The warehouse's cost, and each retailer's by its level.

        Each unit that the warehouse owes is a retailer's with a chance in proportion to its rate.
        """
        owed, net, each = np.maximum(units - level, 0), units[:, None] - units, []
        for rate, lead in zip(rates, leads, strict=True):
            share = binom.pmf(units[:, None], owed, rate / sum(rates)) @ asked
            on_order = np.convolve(share, poisson.pmf(units, rate * lead))[: len(units)]
            each.append(np.maximum(net, -20 * net) @ on_order)
        return 0.5 * np.maximum(level - units, 0) @ asked, each

    def cost(levels: Sequence[int]) -> float:
        own, each = costs(levels[0])
        return float(own + sum(by[level] for by, level in zip(each, levels[1:], strict=True)))

    least = min(own + sum(map(min, each)) for own, each in map(costs, range(4 * sum(rates))))
    return Instance({"time": {"horizon": 500, "warmup": 20}, "stock": stocks}, cost, least)


def serial(size: int, position: str) -> Instance:
    """Stages in series, reviewed each period, with echelon or local levels."""
    stages = [
        {"holding_cost": (size - at) / size * 2, "lead_time": 1 + at % 2} for at in range(size)
    ]
    parameters = {"demand_mean": 5, "backorder_cost": 30, "stages": stages}
    model = {"model": "serial", "parameters": parameters}
    stocks = {}
    for at, stage in enumerate(stages):
        level = 5 * (at + 1) if position == "echelon" else 5
        lane = {"lead_time": stage["lead_time"]}
        if at + 1 < size:
            lane |= {"from": f"s{at + 1:02}"}
        stocks[f"s{at:02}"] = base_stock(level, review_period=1, position=position) | {
            "initial": 5,
            "holding_cost": stage["holding_cost"],
            "supply": lane,
        }
    size_of = {"dist": "poisson", "mean": 5}
    stocks["s00"]["demand"] = {
        "kind": "periodic",
        "period": 1,
        "size": size_of,
        "backorder_cost": 30,
    }

    def cost(levels: Sequence[int]) -> float:
        """Without the stock in transit, which no policy changes and which would hide a gap."""
        echelons = levels if position == "echelon" else np.cumsum(levels)
        policy = {f"level_{at}": int(level) for at, level in enumerate(echelons, 1)}
        return lotsim.solve(model, policy=policy).terms["holding_and_backorder"]

    least = lotsim.solve(model).terms["holding_and_backorder"]
    return Instance({"time": {"horizon": 1000, "warmup": 60}, "stock": stocks}, cost, least)


INSTANCES: dict[str, Callable[[], Instance]] = {
    f"{name}-{size}": lambda build=build, size=size: build(size)
    for name, build in {
        "warehouse": warehouse,
        "echelon": lambda size: serial(size, "echelon"),
        "local": lambda size: serial(size, "local"),
    }.items()
    for size in (4, 10, 20)
}


def gap(instance: Instance, policy: dict[str, Any]) -> float:
    """The exact cost of a policy, as a share above the exact optimum."""
    keys = (f"stock.{name}.policy.order_up_to" for name in instance.scenario["stock"])
    return instance.cost([int(policy[key]) for key in keys]) / instance.least - 1


def main(seeds: int, names: list[str]) -> bool:
    """Print a row for each instance, and say whether all were near enough and quick enough."""
    print("| Instance | Start's gap | Worst gap | Converged | Slowest |\n" + "| --- " * 5 + "|")
    passed = True
    for name in names:
        instance, gaps, times, converged = INSTANCES[name](), [], [], 0
        for seed in range(seeds):
            began = time.perf_counter()
            found = lotsim.optimize(instance.scenario, seed=seed)
            times.append(time.perf_counter() - began)
            gaps.append(gap(instance, found.policy))
            converged += found.converged
        passed &= max(gaps) <= WITHIN and max(times) < SECONDS
        cells = f"{gap(instance, found.start):.0%} | {max(gaps):.2%} | {converged} of {seeds}"
        print(f"| {name} | {cells} | {max(times):.0f} s |", flush=True)
    return passed


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 3
    sys.exit(0 if main(count, sys.argv[2:] or list(INSTANCES)) else 1)
