"""Whether `lotsim validate` reaches a verdict on ordinary random models, and how soon.

    python benchmarks/textbook.py [SEEDS]

Each instance runs as a command of its own, under its optimal policy. The exit status is 1 unless
every one agrees within 20 seconds. The engine is compiled beforehand.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import tomli_w

import lotsim

SECONDS = 20


def rq(rate: float, lead: float, h: float, p: float, k: float) -> dict[str, Any]:
    """An (r, Q) model file, with the costs of holding (h), backorders (p) and an order (k)."""
    costs = {"holding_cost": h, "backorder_cost": p, "order_cost": k}
    return {"model": "rq", "parameters": {"demand_rate": rate, "lead_time": lead, **costs}}


def ss(mean: float, lead: int, h: float, p: float, k: float) -> dict[str, Any]:
    """An (s, S) model file, with the mean demand in a period and the same costs."""
    costs = {"holding_cost": h, "backorder_cost": p, "order_cost": k}
    return {"model": "ss", "parameters": {"demand_mean": mean, "lead_time": lead, **costs}}


def serial(mean: float, p: float, *stages: tuple[float, int]) -> dict[str, Any]:
    """A serial chain's model file. Each stage is its holding cost and its lead time."""
    chain = [{"holding_cost": h, "lead_time": lead} for h, lead in stages]
    parameters = {"demand_mean": mean, "backorder_cost": p, "stages": chain}
    return {"model": "serial", "parameters": parameters}


# The number in each name is p/h.
INSTANCES = {
    "rq slow 7.5": rq(1.5, 2, 20, 150, 100),
    "rq slow 100": rq(1.5, 2, 20, 2000, 100),
    "rq 5": rq(50, 1, 10, 50, 100),
    "rq fast 10": rq(1000, 0.05, 2, 20, 50),
    "rq fast 100": rq(1000, 0.05, 2, 200, 50),
    "rq large lots 33": rq(1300, 1 / 12, 0.225, 7.5, 8),
    "rq very fast 50": rq(10_000, 0.02, 1, 50, 100),
    "rq small lots 100": rq(50, 1, 10, 1000, 1),
    "ss 9": ss(10, 0, 1, 9, 64),
    "ss 5": ss(6, 0, 1, 5, 5),
    "ss 19": ss(21, 1, 1, 19, 64),
    "ss each period 49": ss(64, 0, 1, 49, 64),
    "ss 100": ss(10, 0, 1, 100, 64),
    "ss long lead 99": ss(4, 4, 1, 99, 32),
    "serial 2 stages 5": serial(5, 10, (2, 1), (1, 1)),
    "serial 2 stages 100": serial(10, 100, (1, 1), (0.5, 2)),
    "serial 3 stages 5.3": serial(5, 37.12, (7, 1), (4, 1), (2, 2)),
    "serial 3 stages 50": serial(20, 150, (3, 0), (2, 1), (1, 3)),
    "serial 4 stages 9": serial(4, 9, (1, 1), (0.75, 1), (0.5, 1), (0.25, 1)),
    "serial 4 stages 99": serial(16, 99, (1, 1), (0.75, 1), (0.5, 1), (0.25, 1)),
}


def main(seeds: int) -> bool:
    """Print the table, and say whether every instance agreed in time for every seed."""
    lotsim.run("shop", engine="compiled", replications=1)
    print("| Instance | Agrees | Most replications | Slowest |\n" + "| --- " * 4 + "|")
    passed = True
    with tempfile.TemporaryDirectory() as folder:
        for name, model in INSTANCES.items():
            file = Path(folder, "model.toml")
            file.write_text(tomli_w.dumps(model))
            found, times = [], []
            for seed in range(seeds):
                command = ["-m", "lotsim", "validate", str(file), "--json", "--seed", str(seed)]
                began = time.perf_counter()
                done = subprocess.run([sys.executable, *command], capture_output=True, check=False)
                times.append(time.perf_counter() - began)
                found.append(json.loads(done.stdout))
            agrees = sum(each["verdict"] == "agrees" for each in found)
            passed &= agrees == seeds and max(times) < SECONDS
            most = max(each["replications"] for each in found)
            print(f"| {name} | {agrees} of {seeds} | {most:,} | {max(times):.1f} s |", flush=True)
    return passed


if __name__ == "__main__":
    seeds = int(sys.argv[1]) if len(sys.argv) > 1 else 1
    sys.exit(0 if main(seeds) else 1)
