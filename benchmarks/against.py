"""The example `shop` here and in another checkout: python benchmarks/against.py FOLDER

The two take turns run by run, because a machine's speed drifts within seconds. The exit status is 1
if an engine is clearly slower here.
"""

import os
import statistics
import sys
from collections.abc import Iterator
from pathlib import Path
from subprocess import PIPE, Popen

from laps import show

ROUNDS, NOISE = 41, 0.03
YEARS = {"simpy": 60, "compiled": 4000}
PROGRAM = """
import sys, time, lotsim, sim
engine, years = sys.argv[1], float(sys.argv[2])
scenario = lotsim.load("shop", overrides={"time.horizon": years})
for _ in sys.stdin:
    start = time.process_time()
    result = sim.simulate(scenario, engine=engine, replications=1, workers=1)
    print(result.demands / (time.process_time() - start), flush=True)
"""


def speeds(folder: Path, engine: str) -> Iterator[float]:
    """Each is measured when it is asked for, in a process that waits in between."""
    command = [sys.executable, "-c", PROGRAM, engine, str(YEARS[engine])]
    environment = os.environ | {"PYTHONPATH": str(folder)}
    with Popen(command, cwd=folder, env=environment, stdin=PIPE, stdout=PIPE, text=True) as process:
        assert process.stdin is not None
        assert process.stdout is not None
        for _ in range(ROUNDS + 1):
            print(file=process.stdin, flush=True)
            yield float(process.stdout.readline())


def main() -> int:
    """Print each engine's median ratio of speeds, and return the exit status."""
    if len(sys.argv) != 2 or not Path(sys.argv[1], "sim").is_dir():
        sys.exit(__doc__)
    here, there = Path(__file__).resolve().parents[1], Path(sys.argv[1]).resolve()
    passed = []
    for engine in YEARS:
        pairs = zip(speeds(here, engine), speeds(there, engine), strict=True)
        ratios = [ours / theirs for ours, theirs in pairs][1:]  # The first run loads the engine.
        ratio, label = statistics.median(ratios), f"{engine}, speed here over there"
        figure = f"{ratio:.3f} ({min(ratios):.2f} to {max(ratios):.2f})"
        passed.append(show(label, figure, f"1, less {NOISE:.0%} for noise", ratio > 1 - NOISE))
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
