"""Speed and memory against their targets: python benchmarks/speed.py [PART ...]

The exit status is 1 if a target is missed, a part cannot run, or contenders disagree.
"""

import argparse
import json
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
import tomllib
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import retail
from bare_simpy import (
    DEMAND_RATE,
    DISPOSAL_COST,
    SHELF_LIFE,
    Totals,
    run_perishable_shop,
    run_shop,
)
from laps import Lap, Stopwatch, race, ratio, show, speed

import lotsim
import sim

HERE = Path(__file__).resolve().parent
SHOP = lotsim.load("shop")
STANDARD_ERRORS = 4
RETAILERS = 50
SIZES = (5, 50, 500, 5000)
DEMANDS_A_SIZE = 10_000_000
DECAYS = {
    "shelf life": {"kind": "shelf-life", "life": SHELF_LIFE},
    "exponential": {"kind": "exponential", "rate": 1},
    "whole units": {"kind": "exponential", "rate": 1, "units": "whole"},
    "Weibull": {"kind": "weibull", "scale": 10, "shape": 2},
}
MEMORY_TARGET = 1.02  # The allocator moves a peak by a few pages.


def output_of(*command: object) -> str:
    """What a command prints. It must exit with 0."""
    # The peer may leave a log in its working folder.
    with tempfile.TemporaryDirectory() as folder:
        return subprocess.check_output(list(map(str, command)), text=True, cwd=folder)


def until(horizon: float, scenario: sim.Scenario) -> sim.Scenario:
    """The scenario with this horizon, and the defaults for the rest of its `time`."""
    return scenario.model_copy(update={"time": sim.Time(horizon=horizon)})


def network(retailers: int, horizon: float) -> sim.Scenario:
    """One warehouse with so many retailers, each like the example `shop`."""
    return lotsim.load(tomllib.loads(retail.scenario_file(retailers, horizon)))


def agree(label: str, laps: list[Lap], baseline: list[Lap]) -> bool:
    """Contenders draw different random numbers, so only their means can agree."""
    ours, theirs = ([lap.evidence for lap in each] for each in (laps, baseline))
    error = math.sqrt((statistics.variance(ours) + statistics.variance(theirs)) / len(ours))
    one, other = statistics.mean(ours), statistics.mean(theirs)
    allowed = STANDARD_ERRORS * error
    figure = f"{one:,.2f} / {other:,.2f}"
    return show(label, figure, f"within {allowed:.2f}", abs(one - other) <= allowed)


def perishable(horizon: float = SHOP.end, **decay: object) -> sim.Scenario:
    """The example `shop`, with `decay` as its `deterioration` table and a cost of disposal."""
    keys = {
        "time.horizon": horizon,
        "stock.shop.deterioration": decay | {"disposal_cost": DISPOSAL_COST},
    }
    return lotsim.load("shop", overrides=keys)


def bare_lap(model: Callable[[float, int], Totals], seed: int) -> Lap:
    """One timed run of a hand-written model. Its evidence is the present cost."""
    watch = Stopwatch()
    totals = model(SHOP.end, seed)
    return Lap(watch.seconds, totals.demands, totals.present_cost)


def shop_lap(scenario: sim.Scenario, engine: str, seed: int) -> Lap:
    """A timed job with its report: one replication on SimPy, or ten on the compiled engine."""
    count = 10 if engine == "compiled" else 1
    watch = Stopwatch()
    result = sim.simulate(scenario, replications=count, seed=seed, engine=engine, workers=1)
    result.to_dict()
    return Lap(watch.seconds, result.demands, -result.npv.mean)


def against(label: str, laps: list[Lap], bare: list[Lap], target: float, goal: float) -> bool:
    """Show the ratio of speeds, and say whether it meets the target. The goal is only shown."""
    found, aim = ratio(laps, bare), f"at least {target:g}, goal {goal:g}"
    return show(f"{label}, ratio", f"{found:.3g}", aim, found >= target)


def raced(contenders: Mapping[str, Callable[[int], Lap]], rounds: int) -> list[list[Lap]]:
    """Race them, show each one's speed, and return their laps in the contenders' order."""
    laps = race(contenders, rounds)
    for name, each in laps.items():
        show(f"{name}, demands a second", f"{speed(each):,.0f}")
    return list(laps.values())


def shop(options: argparse.Namespace) -> list[bool]:
    """The example `shop`, against hand-written SimPy"""
    contenders = {
        "hand-written SimPy": partial(bare_lap, run_shop),
        "SimPy engine": partial(shop_lap, SHOP, "simpy"),
        "compiled engine": partial(shop_lap, SHOP, "compiled"),
    }
    bare, reference, compiled = raced(contenders, 20)
    slow = ratio(reference, bare)
    return [
        show("SimPy engine, ratio", f"{slow:.2f}", "at least 1/3", slow >= 1 / 3),
        against("compiled engine", compiled, bare, 60, 100),
        agree("present cost, SimPy engine / hand-written", reference, bare),
        agree("present cost, compiled / hand-written", compiled, bare),
    ]


def decay(options: argparse.Namespace) -> list[bool]:
    """That shop with decay, against hand-written SimPy with a shelf life"""
    lasting, fluid = (perishable(**DECAYS[name]) for name in ("shelf life", "exponential"))
    contenders = {
        "hand-written SimPy": partial(bare_lap, run_perishable_shop),
        "shelf life, SimPy engine": partial(shop_lap, lasting, "simpy"),
        "shelf life, compiled": partial(shop_lap, lasting, "compiled"),
        "exponential, compiled": partial(shop_lap, fluid, "compiled"),
    }
    for name, engine, years in (
        ("whole units", "compiled", SHOP.end),
        ("Weibull", "compiled", SHOP.end / 10),
        ("exponential", "simpy", SHOP.end / 10),
        ("whole units", "simpy", SHOP.end / 10),
        ("Weibull", "simpy", SHOP.end / 10),
    ):
        scenario = perishable(years, **DECAYS[name])
        contenders[f"{name}, {engine}"] = partial(shop_lap, scenario, engine)
    bare, reference, compiled, exponential, *_ = raced(contenders, 11)
    return [
        against("shelf life, SimPy engine", reference, bare, 0.25, 0.5),
        against("shelf life, compiled", compiled, bare, 30, 60),
        against("exponential, compiled", exponential, bare, 15, 40),
        agree("present cost, SimPy engine / hand-written", reference, bare),
        agree("present cost, compiled / hand-written", compiled, bare),
    ]


def peer(options: argparse.Namespace) -> list[bool]:
    """One warehouse and 50 retailers, and one shop with a shelf life, against SupplyNetPy"""
    if not options.peer.exists():
        print(f"  There is no {options.peer}. See docs/measurements.md, or give --peer.")
        return [False]
    served = []

    def theirs(retailers: int, horizon: float, evidence: str, seed: int) -> Lap:
        command = (options.peer.absolute(), HERE / "peer.py", retailers, horizon, seed)
        found = json.loads(output_of(*command))
        served.append(found["served"] / found["demands"])
        return Lap(found["seconds"], found["demands"], found[evidence])

    def ours(scenario: sim.Scenario, evidence: str, seed: int) -> Lap:
        watch = Stopwatch()
        result = sim.simulate(scenario, replications=100, seed=seed, engine="compiled", workers=1)
        result.to_dict()
        shops = (each for key, each in result.stocks.items() if key != "warehouse")
        found = statistics.mean(getattr(each, evidence).mean for each in shops)
        return Lap(watch.seconds, result.demands, found)

    def both(retailers: int, scenario: sim.Scenario, evidence: str) -> list[list[Lap]]:
        contenders = {
            "SupplyNetPy": partial(theirs, retailers, scenario.end, evidence),
            "compiled engine": partial(ours, scenario, evidence),
        }
        return raced(contenders, 7)

    baseline, compiled = both(RETAILERS, network(RETAILERS, 1), "mean_on_hand")
    passed = [
        against("compiled engine", compiled, baseline, 200, 450),
        agree("a retailer's mean stock, compiled / peer", compiled, baseline),
    ]
    baseline, compiled = both(0, perishable(20, **DECAYS["shelf life"]), "waste_rate")
    show("with a shelf life, ratio", f"{ratio(compiled, baseline):.0f}")
    return [
        *passed,
        agree("waste a year, compiled / peer", compiled, baseline),
        show(
            "share of demands that the peer served",
            f"{min(served):.4f}",
            "over 0.99",
            min(served) > 0.99,
        ),
    ]


def workers(options: argparse.Namespace) -> list[bool]:
    """A long job by the clock, start-up included; this needs two idle cores"""

    def lap(count: int, seed: int) -> Lap:
        flags = f"--replications 1000 --set time.horizon=500 --seed {seed} --workers {count}"
        start = time.perf_counter()
        command = f"-m lotsim run shop --engine compiled --json {flags}"
        found = json.loads(output_of(sys.executable, *command.split()))
        return Lap(time.perf_counter() - start, found["demands"], found["npv"]["mean"])

    one, two = race({count: partial(lap, count) for count in (1, 2)}, 3).values()
    seconds = (statistics.median(each.seconds for each in laps) for laps in (one, two))
    show("seconds, one worker / two", " / ".join(f"{each:.1f}" for each in seconds))
    gain, same = ratio(two, one), [a.evidence for a in one] == [b.evidence for b in two]
    return [
        show("two workers, ratio", f"{gain:.2f}", "at least 1.7", gain >= 1.7),
        show("their NPV", "identical" if same else "differs", "identical", same),
    ]


def marginal_lap(scenario: sim.Scenario, seed: int) -> Lap:
    """A run less one a tenth as long, which takes out the cost of setting it up."""
    laps = []
    for each in (scenario, until(scenario.end / 10, scenario)):
        watch = Stopwatch()
        result = sim.simulate(each, replications=1, seed=seed, engine="compiled")
        laps.append(Lap(watch.seconds, result.demands))
    return Lap(laps[0].seconds - laps[1].seconds, laps[0].demands - laps[1].demands)


def scale(options: argparse.Namespace) -> list[bool]:
    """One warehouse and its retailers, from 5 to 5,000 stocks"""
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "network.toml")
        file.write_text(retail.scenario_file(SIZES[-1] - 1, 1))
        watch = Stopwatch()
        scenario = lotsim.load(file)
    show(f"seconds to load {len(scenario.stock):,} stocks from TOML", f"{watch.seconds:.2f}")
    watch = Stopwatch()
    found = lotsim.run(scenario, replications=1, engine="compiled").to_dict()
    show(f"seconds to run and report {found['demands']:,} demands", f"{watch.seconds:.2f}")
    networks = {size: network(size - 1, DEMANDS_A_SIZE / DEMAND_RATE / size) for size in SIZES}
    laps = race({size: partial(marginal_lap, each) for size, each in networks.items()}, 3)
    costs = {size: 1e9 / speed(each) for size, each in laps.items()}
    passed = [show(f"ns a demand, {SIZES[0]} stocks", f"{costs[SIZES[0]]:.0f}")]
    for size in SIZES[1:]:
        cost, most = costs[size], costs[SIZES[0]] * math.log(size, SIZES[0])
        label = f"ns a demand, {size:,} stocks"
        passed.append(show(label, f"{cost:.0f}", f"at most {most:.0f} (log)", cost <= most))
    return passed


def memory(options: argparse.Namespace) -> list[bool]:
    """Peak MiB of a fresh process, on the example `shop`"""
    passed = []
    cases = [("simpy", 50, None), ("compiled", 5000, None)]
    for name in DECAYS:
        cases += [("simpy", 5, name), ("compiled", 500, name)]
    for engine, horizon, name in cases:
        command = (sys.executable, HERE / "memory.py", engine, json.dumps(DECAYS.get(name)))
        short, long = (float(output_of(*command, horizon * times)) for times in (1, 10))
        label = f"{name or 'plain'}, {engine}, {horizon:,} years / ten times"
        passed.append(
            show(label, f"{short:.1f} / {long:.1f}", "within 2%", long <= MEMORY_TARGET * short)
        )
    return passed


def start(options: argparse.Namespace) -> list[bool]:
    """Start-up, by the clock"""
    times = []
    for _ in range(9):
        began = time.perf_counter()
        output_of(sys.executable, "-m", "lotsim", "--help")
        times.append(time.perf_counter() - began)
    seconds = statistics.median(times)
    return [show("seconds for lotsim --help", f"{seconds:.2f}", "under 0.5", seconds < 0.5)]


def compiling(options: argparse.Namespace) -> list[bool]:
    """The first use of the compiled engine, by the clock"""
    times = []
    for _ in range(3):
        with tempfile.TemporaryDirectory() as folder:
            line = [sys.executable, "-c", "from sim.compiled.runner import load; load()"]
            began = time.perf_counter()
            subprocess.run(
                line, env=os.environ | {"LOTSIM_CACHE": folder}, check=True, capture_output=True
            )
            times.append(time.perf_counter() - began)
    seconds = statistics.median(times)
    return [show("seconds to compile", f"{seconds:.1f}", "under 25", seconds < 25)]


PARTS = {e.__name__: e for e in (shop, decay, peer, workers, scale, memory, start, compiling)}


def main() -> int:
    """Run the parts that the command line names, or all, and return the exit status."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)}; default all")
    parser.add_argument(
        "--peer",
        type=Path,
        default=HERE / ".venv" / "bin" / "python",
        metavar="PYTHON",
        help="an interpreter that has benchmarks/requirements.txt",
    )
    options = parser.parse_args()
    unknown = [name for name in options.parts if name not in PARTS]
    if unknown:
        parser.error(f"there is no part '{unknown[0]}'; choose from {', '.join(PARTS)}")
    # Imports, compilation and first calls are not timed.
    for engine in ("simpy", "compiled"):
        sim.simulate(until(1, SHOP), engine=engine).to_dict()
    passed = []
    for name in options.parts or PARTS:
        print(f"{name}: {PARTS[name].__doc__}", flush=True)
        passed += PARTS[name](options)
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
