"""Whether advice holds over the long run: `python benchmarks/advice.py [SCENARIOS [FIRST]]`.

Each scenario is drawn at random, with a price, a unit cost and a horizon of one to five years. It
is optimised, and re-tuned by a stress test. The advice and the start are then simulated for 100
times as long, on new random numbers, and judged by their plain cash, with nothing valued.

The exit status is 1 if any advice is worse than its start by more than noise: a paired 99%
interval or, where nothing is random, the cash of one order at each stock.
"""

import math
import sys
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

import lotsim
from sim import Estimate, Scenario, simulate
from sim.statistics.estimates import estimate
from validation.long_run import fixed_cost
from validation.stress.pressure import Pressure
from validation.stress.scenarios import press
from validation.stress.subjects import ScenarioPolicy

TIMES, REPLICATIONS, OTHER_SEED, WEEK = 100, 20, 12345, 1 / 52


def draw(number: int) -> Scenario:
    """A third of them start from the textbook's policy, where there is least to gain."""
    luck = np.random.default_rng(number)
    rate, cost = luck.uniform(100, 1500), luck.uniform(2, 40)
    holding, order, lead = (
        cost * luck.uniform(0.1, 0.4),
        luck.uniform(20, 200),
        luck.uniform(0.01, 0.1),
    )
    off = (1.0, 1.0) if number % 3 == 0 else np.exp(luck.uniform(-1, 1, 2)).tolist()
    lot = round(math.sqrt(2 * order * rate / holding) * off[0])
    level = round((rate * lead + math.sqrt(rate * lead)) * off[1])
    size = {"dist": "gamma", "mean": rate * WEEK, "sd": rate * WEEK * luck.uniform(0.2, 0.8)}
    demands = [{"kind": "poisson", "rate": rate}] * 2 + [
        {"kind": "periodic", "period": WEEK, "size": size}
    ] * 2
    demand = [*demands, {"kind": "constant", "rate": rate}][number % 5]
    demand = demand | {"price": cost * luck.uniform(1.2, 2.5)}
    waits = luck.random() < 0.6
    demand |= {"backorder_cost": holding * luck.uniform(5, 40)} if waits else {"shortage": "lost"}
    policies = [
        {"kind": "rQ", "reorder_point": level, "quantity": lot},
        {"kind": "sS", "reorder_point": level, "order_up_to": level + lot},
    ]
    shop: dict[str, Any] = {
        "initial": round(luck.choice([0, level + lot, rate / 2])),
        "holding_cost": holding,
        "demand": demand,
        "policy": policies[luck.integers(2)],
    }
    stocks, bought = {"shop": shop}, {"lead_time": lead, "order_cost": order, "unit_cost": cost}
    if number % 4 == 1:
        shop["supply"] = {"from": "depot", "lead_time": lead, "order_cost": order / 2}
        rule = {"kind": "rQ", "reorder_point": level, "quantity": 2 * lot}
        stocks["depot"] = {
            "initial": lot,
            "holding_cost": holding / 2,
            "supply": bought,
            "policy": rule,
        }
    elif number % 4 == 3:
        made = {"setup_cost": order, "unit_cost": cost, "setup_time": lead / 4}
        shop["production"] = {"rate": rate * luck.uniform(2, 6), **made}
    else:
        shop["supply"] = bought
    horizon = float(luck.integers(1, 6))
    time = {"horizon": horizon, "warmup": horizon * luck.choice([0, 0.1, 0.25])}
    money = {"discount_rate": float(luck.choice([0, 0.1]))}
    return lotsim.load({"time": time, "money": money, "stock": stocks})


def long_run_gain(start: Scenario, advised: Scenario) -> Estimate:
    """The annuity of profit that the advice adds."""
    profits = []
    for each in (start, advised):
        time = each.time.model_copy(update={"horizon": TIMES * each.end})
        count = REPLICATIONS if each.is_random else 1
        result = simulate(
            each.model_copy(update={"time": time}), replications=count, seed=OTHER_SEED
        )
        profits.append(result.samples("annuity"))
    if start.is_random:
        return estimate(profits[1] - profits[0], 0.99)
    price = start.stock["shop"].demand.price
    orders = (fixed_cost(s) + price * s.policy.cycle_stock for s in advised.stock.values())
    return Estimate(float(profits[1][0] - profits[0][0]), sum(orders) / (TIMES * start.end))


def advice_for(scenario: Scenario) -> Iterator[tuple[str, Scenario, Scenario]]:
    """Each piece of advice: its name, the scenario before it, and the scenario after."""
    yield "optimize", scenario, lotsim.load(scenario, policy=lotsim.optimize(scenario).policy)
    stress, subject = lotsim.stress(scenario, cv=1), ScenarioPolicy(scenario)
    for level, cv in zip(stress.levels, (None, 1.0), strict=True):
        policies = (stress.policy, level.tuned.policy)
        both = (subject.with_safety(each).experiment.scenario for each in policies)
        yield f"re-tuned, cv {level.level}", *(press(each, Pressure(WEEK, cv)) for each in both)


def main(count: int, first: int) -> bool:
    """Print the tally for so many scenarios, and say whether no advice was worse."""
    tally: dict[str, Counter[str]] = {}
    for number in range(first, first + count):
        for name, start, advised in advice_for(draw(number)):
            gain = long_run_gain(start, advised)
            outcome = "worse" if gain.high < 0 else "better" if gain.low > 0 else "no different"
            tally.setdefault(name, Counter())[outcome] += 1
            print(f"{number:3} {name:24} {outcome:13} {gain}", flush=True)
    outcomes = ("better", "no different", "worse")
    print(f"| Advice | {' | '.join(outcomes)} |\n" + "| --- " * 4 + "|")
    for name, seen in tally.items():
        print(f"| {name} | {' | '.join(str(seen[each]) for each in outcomes)} |")
    return not any(seen["worse"] for seen in tally.values())


if __name__ == "__main__":
    given = [*map(int, sys.argv[1:]), *[30, 0][len(sys.argv) - 1 :]]
    sys.exit(0 if main(*given) else 1)
