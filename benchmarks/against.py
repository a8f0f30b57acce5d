"""The example `shop` here and in another checkout: python benchmarks/against.py FOLDER

The two take turns, in new processes. The exit status is 1 if an engine is clearly slower here.
"""

import os
import statistics
import subprocess
import sys
from pathlib import Path

from measuring import show

ROUNDS, NOISE = 9, 0.03
YEARS = {"simpy": 60, "compiled": 4000}
PROGRAM = """
import sys, time, lotsim, sim
engine, years = sys.argv[1], float(sys.argv[2])
laps = []
for horizon in (1, years, years, years):
    scenario = lotsim.load("shop", overrides={"time.horizon": horizon})
    start = time.process_time()
    result = sim.simulate(scenario, engine=engine, replications=1, workers=1)
    laps.append(result.demands / (time.process_time() - start))
print(max(laps[1:]))
"""


def speed(folder: Path, engine: str) -> float:
    command = [sys.executable, "-c", PROGRAM, engine, str(YEARS[engine])]
    environment = os.environ | {"PYTHONPATH": str(folder)}
    return float(subprocess.check_output(command, cwd=folder, env=environment, text=True))


def main() -> int:
    if len(sys.argv) != 2 or not Path(sys.argv[1], "sim").is_dir():
        sys.exit(__doc__)
    here, there = Path(__file__).resolve().parents[1], Path(sys.argv[1]).resolve()
    passed = []
    for engine in YEARS:
        ratios = [speed(here, engine) / speed(there, engine) for _ in range(ROUNDS)]
        ratio, label = statistics.median(ratios), f"{engine}, speed here over there"
        figure = f"{ratio:.3f} ({min(ratios):.2f} to {max(ratios):.2f})"
        passed.append(show(label, figure, f"1, less {NOISE:.0%} for noise", ratio > 1 - NOISE))
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
