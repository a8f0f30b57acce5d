"""Whether `optimize` and re-tuning find a best policy that lies on or beyond a jump of the cost.

python benchmarks/jumps.py [INSTANCES [FIRST [stress]]]

Each instance has steady demand, so any policy's cost follows from a few lines of arithmetic. The
best of those is found on a fine grid that holds every jump. A gap is a share of the best cost,
without the purchases at the lowest price. The exit status is 1 if one is above 0.5%.
"""

import math
import sys
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

import lotsim

WITHIN = 0.005
POLICIES = ("cycle", "rQ", "sS", "production", "decay", "backorders", "named")
JUMPS = ("all-units", "incremental", "law", "free freight", "trucks")


@dataclass(frozen=True)
class Instance:
    """The price falls by the share `cut` at each of the `breaks`; or freight goes by them."""

    policy: str
    jump: str
    rate: float
    order_cost: float
    holding: float
    price: float
    breaks: tuple[float, ...]
    cut: float
    start: float
    good: float
    horizon: float | str

    @property
    def economic(self) -> float:
        """The best lot if nothing jumped."""
        return math.sqrt(2 * self.order_cost * self.rate / self.holding)

    @property
    def prices(self) -> list[float]:
        """From 0, and from each break on."""
        return [self.price * (1 - self.cut) ** step for step in range(len(self.breaks) + 1)]

    @property
    def freight(self) -> float:
        """The cost of a truck, or of a shipment that is not free."""
        return self.cut * self.price * self.breaks[0]

    @property
    def decay(self) -> float:
        """A twentieth of the stock is lost in the time that the economic lot lasts."""
        return 0.05 * self.rate / self.economic

    def bill(self, lot: Any) -> Any:
        """All that one order costs."""
        reached = [lot >= each * (1 - 1e-11) for each in self.breaks]
        paid = self.order_cost + self.price * lot
        if self.jump == "free freight":
            return paid + np.where(reached[0], 0.0, self.freight)
        if self.jump == "trucks":
            return paid + self.freight * np.ceil(lot / self.breaks[0] * (1 - 1e-12))
        for size, step, is_on in zip(self.breaks, np.diff(self.prices), reached, strict=True):
            paid = paid + np.where(
                is_on, step * (lot - size if self.jump == "incremental" else lot), 0
            )
        return paid

    def cost(self, lot: Any, waiting: Any = None) -> Any:
        """Per unit of time. A delivery meets the backlog `waiting`; by default, the best one."""
        usable = lot * self.good
        cycle, held = usable / self.rate, self.holding * usable / 2
        if self.policy == "production":
            held = held * (1 - 1 / (3 * self.good))
        elif self.policy == "decay":
            cycle = np.log1p(self.decay * lot / self.rate) / self.decay
            held = self.holding * (lot / cycle - self.rate) / self.decay
        elif self.policy in ("backorders", "sS"):
            waiting = lot / 4 if waiting is None else waiting
            held = self.holding * ((lot - waiting) ** 2 + 3 * waiting**2) / (2 * lot)
            held = np.where(waiting < 0, self.holding * (lot / 2 - waiting), held)
        return self.bill(lot) / cycle + held

    def gap(self, policy: dict[str, float]) -> float:
        """How much dearer than the best a policy is, by the last parts of its keys."""
        value = {key.rpartition(".")[2]: each for key, each in policy.items()}
        if "period" in value and self.policy == "decay":
            lot = self.rate * math.expm1(self.decay * value["period"]) / self.decay
        elif "period" in value:
            lot = self.rate * value["period"] / self.good
        elif "order_up_to" in value:
            lot = value["order_up_to"] - value["reorder_point"]
        else:
            lot = value.get("quantity") or self.rate / value["n"]
        found = self.cost(lot, -value.get("reorder_point", 0.0))
        if self.policy not in ("backorders", "sS"):
            found += self.holding * (value.get("safety_stock", 0) + value.get("reorder_point", 0))
        lots = [*self.economic * np.geomspace(0.01, 300, 20_000), *self.breaks]
        least = self.cost(np.array([*lots, *self.breaks[0] * np.arange(1, 200)])).min()
        lowest = self.price if self.jump in ("free freight", "trucks") else self.prices[-1]
        return float((found - least) / (least - lowest * self.rate / self.good))

    def scenario(self) -> dict[str, Any]:
        """As the data of a scenario file."""
        way: dict[str, Any] = {"unit_cost": self.price, "good_fraction": self.good}
        fixed, first = repr(self.order_cost), self.breaks[0]
        if self.jump == "free freight":
            fixed += f" + where(lot < {first}, {self.freight}, 0)"
        elif self.jump == "trucks":
            fixed += f" + {self.freight} * ceil(lot / {first})"
        elif self.jump == "law":
            steps = (f" * where(lot >= {each}, {1 - self.cut}, 1)" for each in self.breaks)
            way["unit_cost"] = repr(self.price) + "".join(steps)
        else:
            way["unit_cost"] = {
                "breaks": [0, *self.breaks],
                "prices": self.prices,
                "kind": self.jump,
            }
        shop: dict[str, Any] = {"holding_cost": self.holding, "supply": way | {"order_cost": fixed}}
        shop["demand"] = {"kind": "constant", "rate": self.rate}
        lot, more = self.start * self.economic, {}
        shop["policy"] = {"kind": "cycle", "period": lot / self.rate, "cover": "next"}
        if self.policy in ("rQ", "backorders"):
            shop["policy"] = {"kind": "rQ", "reorder_point": 0.0, "quantity": lot}
        elif self.policy == "sS":
            shop["policy"] = {"kind": "sS", "reorder_point": 0.0, "order_up_to": lot}
        elif self.policy == "decay":
            shop["deterioration"] = {"kind": "exponential", "rate": self.decay}
        elif self.policy == "production":
            del shop["supply"]
            shop["production"] = way | {"setup_cost": fixed, "rate": 3 * self.rate}
        elif self.policy == "named":
            orders = self.rate / lot
            more = {"decisions": {"n": {"value": orders, "range": [orders / 1000, 10 * orders]}}}
            shop["policy"] = {"kind": "rQ", "reorder_point": 0.0, "quantity": f"{self.rate} / n"}
        if self.policy in ("backorders", "sS"):
            shop["demand"]["backorder_cost"] = 3 * self.holding
        elif self.policy == "rQ":
            shop["demand"] |= {"shortage": "lost", "lost_sale_cost": 100 * self.price}
        return {"time": {"horizon": self.horizon}, "stock": {"shop": shop}, **more}


def draw(number: int) -> Instance:
    """Each policy with each jump, near or up to 30 lots away, in all sorts of units."""
    luck = np.random.default_rng(number)
    policy, jump = POLICIES[number % len(POLICIES)], JUMPS[number % len(JUMPS)]
    if policy == "production" and jump in ("all-units", "incremental"):
        jump = "law"
    lot, cycle, money = 10 ** luck.uniform([-1, -2, -1], [5, 2, 5])
    holding, far = 2 * money / (lot * cycle), math.exp(luck.uniform(-0.5, 3.4))
    sizes = lot * far * np.cumprod([1, *luck.uniform(1.3, 2.5, luck.integers(3))])
    # About so large a cut makes the first break worth reaching, or just not.
    saving = money / lot * (far + 1 / far - 1.8) * math.exp(luck.uniform(-0.4, 1))
    cut = luck.uniform(0.02, 0.2)
    return Instance(
        policy,
        jump,
        rate=float(lot / cycle),
        order_cost=float(money),
        holding=float(holding),
        price=float(saving / cut),
        breaks=tuple(float(f"{each:.3g}") for each in sizes),
        cut=float(cut),
        start=math.exp(luck.uniform(-0.7, 0.7)),
        good=float(luck.choice([1, 0.9])) if policy in ("cycle", "production") else 1.0,
        horizon="long-run" if luck.random() < 0.7 else float(50 * cycle),
    )


def advice(instance: Instance, seed: int, retuned: bool = False) -> dict[str, float]:
    """The policy that `optimize` finds, or that a stress test re-tunes to with no pressure."""
    if not retuned:
        return lotsim.optimize(instance.scenario(), seed=seed, workers=1).policy
    # Where shortage is free, the arithmetic above allows none.
    target = None if instance.policy in ("backorders", "sS") else 1.0
    test = lotsim.stress(instance.scenario(), cv=0, fill_rate=target, seed=seed, workers=1)
    return test.levels[0].tuned.settings


def main(count: int, first: int, retuned: bool) -> bool:
    """Print each gap, and say whether all were small enough."""
    gaps = []
    for number in range(first, first + count):
        instance, began = draw(number), time.process_time()
        gaps.append(instance.gap(advice(instance, number, retuned)))
        seconds = time.process_time() - began
        print(f"{number:4} {instance.policy:11}{instance.jump:13}{gaps[-1]:9.3%}{seconds:6.1f} s")
    print(f"{sum(gap <= WITHIN for gap in gaps)} of {count} within 0.5%; worst {max(gaps):.3%}")
    return max(gaps) <= WITHIN


if __name__ == "__main__":
    count, first = [*map(int, sys.argv[1:3]), *[35, 0][len(sys.argv) - 1 :]]
    sys.exit(0 if main(count, first, "stress" in sys.argv) else 1)
