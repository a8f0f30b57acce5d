"""Whether `lotsim solve` finds the exact optimum of many items, and says so only when it has.

python benchmarks/optima.py [SEED [COUNT]]

Each problem has 5 to 20 items, and is written as a model file in one of several styles. Its exact
answer comes from dynamic programming, enumeration and the square-root formula, with none of
lotsim's code. Errors are shares of the cost, even where the file adds a large revenue.
"""

import itertools
import math
import re
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tomli_w

import lotsim

WITHIN, AT_LEAST = 1e-6, 0.95
LOWEST, HIGHEST, RATE, MOST_MULTIPLE = 1, 3000, 0.25, 12
# All the tiers of a continuous problem with a limit are tried, so only so many items have any.
MOST_WITH_TIERS = 9
STYLES = ("lists", "functions", "names", "latex", "profit")


class Family(NamedTuple):
    """`lots` are "whole", "continuous", "mixed" or "joint". A tariff is a key of `PRICES`."""

    lots: str
    tariffs: tuple[str, ...]
    limits: int


FAMILIES = {
    "whole lots, a limit": Family("whole", ("flat",), 1),
    "whole lots, all-units discounts, a limit": Family("whole", ("all-units",), 1),
    "whole lots, incremental discounts or trucks, a limit": Family(
        "whole", ("incremental", "trucks"), 1
    ),
    "whole lots, two limits": Family("whole", ("flat", "all-units"), 2),
    "whole lots, discounts or trucks": Family("whole", ("all-units", "incremental", "trucks"), 0),
    "continuous lots, a limit": Family("continuous", ("flat",), 1),
    "continuous lots, discounts or trucks": Family(
        "continuous", ("all-units", "incremental", "trucks"), 0
    ),
    "continuous lots, discounts, a limit": Family("continuous", ("all-units", "incremental"), 1),
    "some whole lots, a limit": Family("mixed", ("flat", "all-units"), 1),
    "a joint order with whole multiples": Family("joint", ("flat",), 0),
}

# The mean price of a unit in a lot. A name with # is that of one item.
PRICES = {
    "flat": ["c#"],
    "trucks": ["c#"],
    "all-units": [
        "where(Q# >= b#, f#, where(Q# >= a#, e#, c#))",
        "(c# * (Q# < a#) + e# * (a# <= Q# < b#) + f# * (Q# >= b#))",
    ],
    "incremental": [
        "((c# * Q# - (c# - e#) * max(Q# - a#, 0) - (e# - f#) * max(Q# - b#, 0)) / Q#)",
        "(min(c# * Q#, c# * a# + e# * (Q# - a#), c# * a# + e# * (b# - a#) + f# * (Q# - b#)) / Q#)",
    ],
}
LATEX_PRICES = {
    "flat": "c_i",
    "trucks": "c_i",
    "all-units": r"\begin{cases} c_i & \text{if } Q_i < a_i \\ e_i & \text{if } Q_i < b_i \\ "
    r"f_i & \text{otherwise} \end{cases}",
    "incremental": r"\frac{c_i Q_i - (c_i - e_i) [Q_i - a_i]^+ - (e_i - f_i) [Q_i - b_i]^+}{Q_i}",
}


class Tier(NamedTuple):
    """From `low` to `high`, a lot Q costs `fixed` / Q + `slope` Q + `constant` a unit of time."""

    low: float
    high: float
    fixed: float
    slope: float
    constant: float


@dataclass
class Problem:
    """`data` has a list for each symbol. `rooms` are the limits on the sums of w Q and of v Q."""

    family: Family
    tariff: str
    data: dict[str, list[Any]]
    whole: list[bool]
    rooms: list[int]
    joint_cost: float

    def tiers(self, item: int) -> list[Tier]:
        """Where two meet, the cheaper counts."""
        fee, demand, c, e, f, a, b, truck = (self.data[name][item] for name in "KDcefabF")
        if self.tariff == "trucks":
            loads = range(1, math.ceil(HIGHEST / a) + 1)
            steps = [((n - 1) * a, n * a, c, 0.0, n * truck) for n in loads]
        elif self.tariff == "flat" or c == f:
            steps = [(0, HIGHEST, c, 0.0, 0.0)]
        else:
            extras = np.cumsum([0, (c - e) * a, (e - f) * b])
            extras = extras if self.tariff == "incremental" else np.zeros(3)
            steps = list(zip((0, a, b), (a, b, HIGHEST), (c, e, f), extras, (0, 0, 0), strict=True))
        return [
            Tier(
                max(low, LOWEST),
                min(high, HIGHEST),
                (fee + extra + freight) * demand,
                RATE * price / 2,
                price * demand + RATE * extra / 2,
            )
            for low, high, price, extra, freight in steps
        ]

    def costs(self, item: int, lots: np.ndarray) -> np.ndarray:
        """An item's cost at each lot."""
        each = [
            np.where((low <= lots) & (lots <= high), fixed / lots + slope * lots + constant, np.inf)
            for low, high, fixed, slope, constant in self.tiers(item)
        ]
        return np.min(each, axis=0)

    def best_alone(self, item: int) -> float:
        """An item's best lot, if nothing limits it."""
        tiers = self.tiers(item)
        lots = np.array([np.clip(math.sqrt(e.fixed / e.slope), e.low, e.high) for e in tiers])
        lots = np.arange(LOWEST, HIGHEST + 1) if self.whole[item] else lots
        return float(lots[self.costs(item, lots).argmin()])


def generate(family: Family, random: np.random.Generator) -> Problem:
    """Breaks lie around the economic lot, and each limit takes away 15% to 65% of the room."""
    count, tariff = int(random.integers(5, 21)), str(random.choice(family.tariffs))
    # Dynamic programming over two limits needs small lots.
    demands = random.integers(*((2, 12) if family.limits == 2 else (100, 3000)), count)
    fees = random.integers(20, 200, count)
    prices = random.uniform(4, 40, count).round(2)
    economic = np.sqrt(2 * fees * demands / (RATE * prices))
    first = np.ceil(economic * random.uniform(0.4, 1.5, count)).clip(2, 1000)
    whole = [
        family.lots == "whole" or (family.lots == "mixed" and i % 2 == 0) for i in range(count)
    ]
    cuts = 1 - random.uniform(0.002, 0.04, (2, count)).cumsum(axis=0)
    if family.limits and family.lots == "continuous":
        cuts[:, MOST_WITH_TIERS:] = 1
    if family.lots == "mixed":
        cuts[:, 1::2] = 1
    data = {
        "K": fees,
        "D": demands,
        "c": prices,
        "e": (prices * cuts[0]).round(3),
        "f": (prices * cuts[1]).round(3),
        "a": first.astype(int),
        "b": np.ceil(first * random.uniform(1.3, 2.5, count)).astype(int),
        "F": random.integers(30, 300, count),
        "w": random.integers(1, 5 if family.limits == 2 else 9, count),
        "v": random.integers(1, 5, count),
    }
    lists = {name: each.tolist() for name, each in data.items()}
    problem = Problem(family, tariff, lists, whole, [], float(random.integers(5, 400)))
    free = [problem.best_alone(item) for item in range(count)]
    share = random.uniform(0.4, 0.8)
    for name in "wv"[: family.limits]:
        problem.rooms.append(int(data[name] @ free * (share + random.uniform(-0.05, 0.05))))
    return problem


def exact_cost(problem: Problem) -> float:
    """The least cost that there is."""
    items = range(len(problem.whole))
    if problem.family.lots == "joint":
        return _by_every_period(problem)
    if not problem.rooms:
        return sum(problem.costs(i, np.array([problem.best_alone(i)]))[0] for i in items)
    by_room = _by_dynamic_programming(problem, [i for i in items if problem.whole[i]])
    if all(problem.whole):
        return float(by_room.min())
    used = np.flatnonzero(by_room < np.inf)
    rest = [i for i in items if not problem.whole[i]]
    return float((by_room[used] + _by_every_tier(problem, rest, problem.rooms[0] - used)).min())


def _by_dynamic_programming(problem: Problem, items: list[int]) -> np.ndarray:
    """The least cost of these items for each amount of room that they use."""
    least = np.full([room + 1 for room in problem.rooms], np.inf)
    least.flat[0] = 0.0
    for item in items:
        # A larger lot than the best one costs more and takes more room.
        lots = np.arange(LOWEST, int(problem.best_alone(item)) + 1)
        before, least = least, np.full_like(least, np.inf)
        for lot, cost in zip(lots, problem.costs(item, lots), strict=True):
            needs = [problem.data[name][item] * lot for name in "wv"[: least.ndim]]
            target = least[tuple(slice(need, None) for need in needs)]
            np.minimum(target, before[tuple(map(slice, target.shape))] + cost, out=target)
    return least


def _by_every_tier(problem: Problem, items: list[int], rooms: np.ndarray) -> np.ndarray:
    """The least cost of these items in each room. Given their tiers, the cost is convex."""
    choices = np.array(list(itertools.product(*map(problem.tiers, items))))
    low, high, fixed, slope, constant = choices.transpose(2, 0, 1)
    sizes = np.array(problem.data["w"])[items]
    cheap, dear = np.full((len(rooms), len(choices), 1), -40.0), 40.0

    def lots(logarithm: np.ndarray) -> np.ndarray:
        return np.clip(np.sqrt(fixed / (slope + np.exp(logarithm) * sizes)), low, high)

    for _ in range(60):
        middle = (cheap + dear) / 2
        fits = (lots(middle) @ sizes <= rooms[:, None])[..., None]
        cheap, dear = np.where(fits, cheap, middle), np.where(fits, middle, dear)
    best = lots(dear)
    costs = (fixed / best + slope * best + constant).sum(axis=2)
    return np.where(best @ sizes <= rooms[:, None], costs, np.inf).min(axis=1)


def _by_every_period(problem: Problem) -> float:
    """The best multiples change only at known periods; each set has its own best period."""
    fees, demands, prices = (np.array(problem.data[name]) for name in "KDc")
    held, counts = RATE * prices * demands, np.arange(1, MOST_MULTIPLE + 1)[:, None]
    changes = np.sort(np.sqrt(2 * fees / (held * counts * (counts + 1))), axis=None)
    least = math.inf
    for period in [changes[0] / 2, *(changes[1:] + changes[:-1]) / 2, 2 * changes[-1]]:
        multiples = 1 + (fees / (counts * period) + held * counts * period / 2).argmin(axis=0)
        ordering = problem.joint_cost + (fees / multiples).sum()
        least = min(least, math.sqrt(2 * ordering * (held @ multiples)))
    return least + prices @ demands


def model_file(problem: Problem, style: str, random: np.random.Generator) -> dict[str, Any]:
    """The problem as a user might write it. With "profit", the revenue dwarfs the costs."""
    count, is_joint = len(problem.whole), problem.family.lots == "joint"
    is_named = style == "names" or problem.family.lots == "mixed"
    lot = "(m# * T * D#)" if is_joint else "Q#"

    def total(text: str) -> str:
        text = text.replace("Q#", lot)
        if is_named:
            return " + ".join(text.replace("#", str(i + 1)) for i in range(count))
        return f"sum({text.replace('#', '[i]')}, i, 1, len(D))"

    price, define = str(random.choice(PRICES[problem.tariff])), {}
    if style == "functions" and not is_named and problem.tariff in ("all-units", "incremental"):
        define["price(j, q)"] = price.replace("Q#", "q").replace("#", "[j]")
        price = "price(i, Q#)"
    terms = {
        "ordering": total("K# * D# / Q#"),
        "purchase": total(f"{price} * D#"),
        "holding": f"r / 2 * ({total(f'{price} * Q#')})",
    }
    if style == "latex" and not (is_named or is_joint):
        define["p(i)"] = f"${LATEX_PRICES[problem.tariff]}$"
        define["N"] = "len(D)"
        terms["ordering"] = r"$\sum_{i=1}^{N} \frac{K_i D_i}{Q_i}$"
        terms["purchase"] = r"$\sum_{i=1}^{N} D_i \cdot p(i)$"
        terms["holding"] = r"$\frac{r}{2} \sum_{i=1}^{N} Q_i \cdot p(i)$"
    if problem.tariff == "trucks":
        terms["transport"] = total("F# * ceil(Q# / a#) * D# / Q#")
    if is_joint:
        terms["joint_ordering"] = "S / T"
    if style == "functions":
        terms = {"total": " + ".join(terms.values())}
    if style == "profit":
        terms = {"revenue": total("s * D#"), **terms}
    rules = []
    for name, room in zip("wv", problem.rooms, strict=False):
        ways = ["{} <= {}", "{1} - ({0}) >= 0", "({}) / {} <= 1", "0.1 * ({}) <= {} / 10"]
        rules.append(str(random.choice(ways)).format(total(f"{name}# * Q#"), room))
    file = {"constraints": rules, "define": define, "formula": terms}
    file |= _system(problem, is_named, style == "profit")
    parameters: dict[str, Any] = {"r": RATE, "s": 5000, "S": problem.joint_cost}
    for name, values in problem.data.items():
        named = {f"{name}{i}": each for i, each in enumerate(values, 1)}
        parameters |= named if is_named else {name: values}
    formulas = re.sub(r"\\[a-z]+|_", " ", " ".join([*rules, *define.values(), *terms.values()]))
    used = set(re.findall(r"[A-Za-z]\w*", formulas))
    return file | {"parameters": {k: v for k, v in parameters.items() if k in used}}


def _system(problem: Problem, is_named: bool, is_sold: bool) -> dict[str, Any]:
    """The tables of the decisions and of the scenario."""
    is_joint = problem.family.lots == "joint"

    def stock(mark: str) -> dict[str, Any]:
        supply: dict[str, Any] = {"order_cost": f"K{mark}", "unit_cost": f"c{mark}"}
        policy = {"kind": "rQ", "reorder_point": 0, "quantity": f"Q{mark}"}
        if problem.tariff == "trucks":
            supply["transport_cost"] = f"F{mark} * ceil(lot / a{mark})"
        elif problem.tariff != "flat":
            breaks, prices = [0, f"a{mark}", f"b{mark}"], [name + mark for name in "cef"]
            supply["unit_cost"] = {"breaks": breaks, "prices": prices, "kind": problem.tariff}
        if is_joint:
            supply["joint"] = "lorry"
            policy = {"kind": "cycle", "period": f"m{mark} * T", "cover": "next"}
        demand = {"kind": "constant", "rate": f"D{mark}"} | ({"price": "s"} if is_sold else {})
        return {"carrying_rate": "r", "demand": demand, "supply": supply, "policy": policy}

    def decision(is_whole: bool) -> dict[str, Any]:
        ends = [LOWEST, HIGHEST] if is_whole else [float(LOWEST), float(HIGHEST)]
        return {"range": [1, MOST_MULTIPLE] if is_joint else ends}

    name = "m" if is_joint else "Q"
    if is_named:
        decisions = {f"{name}{i}": decision(each) for i, each in enumerate(problem.whole, 1)}
        stocks = {f"item{i}": stock(str(i)) for i in range(1, len(problem.whole) + 1)}
    else:
        decisions = {name: decision(problem.whole[0]) | {"length": "len(D)"}}
        stocks = {"item": stock("[i]") | {"each": "i to len(D)"}}
    if not is_joint:
        return {"decisions": decisions, "stock": stocks}
    decisions["T"] = {"range": [0.001, 5.0]}
    return {"decisions": decisions, "stock": stocks, "joint": {"lorry": {"order_cost": "S"}}}


class Result(NamedTuple):
    """The `error` is a share of the exact cost, in either direction."""

    error: float
    is_called_optimal: bool
    seconds: float


def attempt(name: str, style: str, random: np.random.Generator, folder: Path) -> Result:
    """Generate one problem of a family, write its file, and solve it."""
    problem, path = generate(FAMILIES[name], random), folder / "items.toml"
    path.write_text(tomli_w.dumps(model_file(problem, style, random)))
    began = time.process_time()
    found = lotsim.solve(path)
    seconds = time.process_time() - began
    cost = sum(value for term, value in found.terms.items() if term != "revenue")
    is_called_optimal = found.certain or "the optimal policy" in str(found)
    return Result(abs(cost / exact_cost(problem) - 1), is_called_optimal, seconds)


def main(seed: int, count: int) -> bool:
    """Print a row for each family. Say whether enough were exact, and no other called optimal."""
    results: dict[str, list[Result]] = {name: [] for name in FAMILIES}
    with tempfile.TemporaryDirectory() as folder:
        for number, name in zip(range(count), itertools.cycle(FAMILIES)):
            style = STYLES[number // len(FAMILIES) % len(STYLES)]
            random = np.random.default_rng([seed, number])
            results[name].append(attempt(name, style, random, Path(folder)))
    everything = [each for found in results.values() for each in found]
    print("| Problems | Within 1e-6 | Called optimal | Wrongly | Worst error | Median | Slowest |")
    print("| --- " * 7 + "|")
    for name, found in (results | {"all": everything}).items():
        if found:
            errors, called, seconds = map(np.array, zip(*found, strict=True))
            near, wrongly = (errors <= WITHIN).sum(), (called & ~(errors <= WITHIN)).sum()
            counts = f"{near} of {len(found)} | {called.sum()} | {wrongly} | {errors.max():.0e}"
            print(f"| {name} | {counts} | {np.median(seconds):.1f} s | {seconds.max():.1f} s |")
    missed = [each for each in everything if not each.error <= WITHIN]
    return count - len(missed) >= AT_LEAST * count and not any(e.is_called_optimal for e in missed)


if __name__ == "__main__":
    given = [int(each) for each in sys.argv[1:]]
    sys.exit(0 if main(*given, *(1, 100)[len(given) :]) else 1)
