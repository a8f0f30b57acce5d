"""How near `lotsim optimize` comes to the exact optimum, from a poor policy and default ranges.

python benchmarks/optimize.py [SEEDS [INSTANCE ...]]
"""

import sys
import time
from typing import Any, NamedTuple

import lotsim

WITHIN, SECONDS = 0.005, 20


class Instance(NamedTuple):
    """A model with an exact optimum, a `poor` policy to start from, and a length of run."""

    model: str
    parameters: dict[str, float]
    poor: dict[str, int]
    horizon: float


def _costs(holding: float, backorder: float, order: float) -> dict[str, float]:
    return {"holding_cost": holding, "backorder_cost": backorder, "order_cost": order}


INSTANCES = {
    "rq-fast": Instance(
        "rq",
        {"demand_rate": 1000, "lead_time": 0.05, **_costs(2, 20, 50)},
        {"reorder_point": 150, "quantity": 30},
        50,
    ),
    "rq-slow": Instance(
        "rq",
        {"demand_rate": 1.5, "lead_time": 2, **_costs(20, 150, 100)},
        {"reorder_point": 15, "quantity": 30},
        2000,
    ),
    "ss-small": Instance(
        "ss",
        {"demand_mean": 6, "lead_time": 0, **_costs(1, 4, 5)},
        {"reorder_point": 20, "order_up_to": 40},
        2000,
    ),
    # Its cost has several valleys, one for each number of periods that an order covers.
    "ss-large": Instance(
        "ss",
        {"demand_mean": 21, "lead_time": 0, **_costs(1, 9, 64)},
        {"reorder_point": 2, "order_up_to": 10},
        2000,
    ),
}


def scenario_of(instance: Instance) -> dict[str, Any]:
    """The model's system under the poor policy, as the data of a scenario file."""
    given = instance.parameters
    if instance.model == "rq":
        demand = {"kind": "poisson", "rate": given["demand_rate"]}
        policy: dict[str, Any] = {"kind": "rQ"}
    else:
        size = {"dist": "poisson", "mean": given["demand_mean"]}
        demand = {"kind": "periodic", "period": 1, "size": size}
        policy = {"kind": "sS", "review_period": 1}
    shop = {
        "holding_cost": given["holding_cost"],
        "demand": demand | {"backorder_cost": given["backorder_cost"]},
        "supply": {"lead_time": given["lead_time"], "order_cost": given["order_cost"]},
        "policy": policy | instance.poor,
    }
    time = {"horizon": instance.horizon, "warmup": instance.horizon / 50}
    return {"time": time, "stock": {"shop": shop}}


def gap(instance: Instance, policy: dict[str, int]) -> float:
    """The exact cost of a policy, as a share above the exact optimum."""
    model = {"model": instance.model, "parameters": instance.parameters}
    short = {key.rpartition(".")[2]: value for key, value in policy.items()}
    return lotsim.solve(model, policy=short).value / lotsim.solve(model).value - 1


def main(seeds: int, names: list[str]) -> bool:
    """Print a row for each instance, and say whether all were near enough and quick enough."""
    print("| Instance | Start's gap | Within 0.5% | Worst gap | Slowest |\n" + "| --- " * 5 + "|")
    passed = True
    for name in names:
        instance, gaps, times = INSTANCES[name], [], []
        for seed in range(seeds):
            began = time.perf_counter()
            found = lotsim.optimize(scenario_of(instance), seed=seed)
            times.append(time.perf_counter() - began)
            gaps.append(gap(instance, found.policy))
        near = sum(each <= WITHIN for each in gaps)
        passed &= near >= 0.95 * seeds and max(times) < SECONDS
        cells = f"{gap(instance, instance.poor):.0%} | {near} of {seeds} | {max(gaps):.3%}"
        print(f"| {name} | {cells} | {max(times):.1f} s |", flush=True)
    return passed


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 20
    sys.exit(0 if main(count, sys.argv[2:] or list(INSTANCES)) else 1)
