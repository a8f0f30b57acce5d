"""Time and memory at ten times the size: python benchmarks/growth.py [JOB ...]

Each figure comes from a fresh process, after a tiny job of the same kind has paid for the imports.
The exit status is 1 if either grows more than twice as fast as the job.
"""

import datetime
import json
import resource
import subprocess
import sys
import tempfile
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import retail
from laps import Stopwatch, show

import lotsim
from lotsim.inputs.sources import example_of
from lotsim.outputs.outcome import Outcome

MOST_GROWTH = 20
_NOISE_MIB = 5.0


def stocks(count: int) -> Outcome:
    """A short run of one warehouse with so many retailers."""
    return lotsim.run(tomllib.loads(retail.scenario_file(count, 0.1)), engine="compiled", workers=1)


def depth(count: int) -> Outcome:
    """A run of a serial chain with so many stages."""
    chain: dict[str, Any] = {
        f"stage{number}": {
            "initial": 5,
            "holding_cost": 1,
            "supply": {"from": f"stage{number - 1}" if number else "outside", "lead_time": 0.1},
            "policy": {"kind": "base-stock", "order_up_to": 5},
        }
        for number in range(count)
    }
    chain[f"stage{count - 1}"]["demand"] = {"kind": "poisson", "rate": 10}
    return lotsim.run({"time": {"horizon": 5}, "stock": chain}, engine="compiled", workers=1)


def replications(count: int) -> Outcome:
    """So many runs of one year of the example `shop`."""
    short = {"time.horizon": 1}
    return lotsim.run("shop", overrides=short, replications=count, engine="compiled", workers=1)


def _vmi(count: int) -> dict[str, Any]:
    model = example_of("vmi")
    given = model["parameters"]["retailers"]
    model["parameters"]["production_rate"] *= count / len(given)
    model["parameters"]["retailers"] = [
        {**given[number % len(given)], "name": f"shop{number}"} for number in range(count)
    ]
    return model


def vmi_solve(count: int) -> Outcome:
    """The optimum of the model `vmi` with so many retailers."""
    return lotsim.solve(_vmi(count))


def vmi_validate(count: int) -> Outcome:
    """The model `vmi` with so many retailers, against its simulation."""
    return lotsim.validate(_vmi(count), engine="simpy", workers=1)


def history(count: int) -> Outcome:
    """Reading and fitting a sales file of so many rows, 200 to a day."""
    first = datetime.date(2020, 1, 1)
    rows = (f"{first + datetime.timedelta(row // 200)},{row * row % 7}\n" for row in range(count))
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "sales.csv")
        file.write_text("date,quantity\n" + "".join(rows))
        return lotsim.demand(file)


JOBS: dict[Callable[[int], Outcome], int] = {
    stocks: 500,
    depth: 300,
    replications: 2_000,
    vmi_solve: 200,
    vmi_validate: 200,
    history: 20_000,
}


def _peak_mib() -> float:
    unit = 1 << 20 if sys.platform == "darwin" else 1 << 10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


def measure(job: Callable[[int], Outcome], size: int) -> dict[str, float]:
    """The job, with its tables and its JSON."""
    str(job(JOBS[job] // 10))
    before, watch = _peak_mib(), Stopwatch()
    outcome = job(size)
    str(outcome)
    outcome.to_json()
    return {"seconds": watch.seconds, "MiB": max(_peak_mib() - before, _NOISE_MIB)}


def compare(name: str, size: int) -> bool:
    """Whether time and memory grow at most `MOST_GROWTH` times, at ten times this size."""
    commands = ([sys.executable, __file__, "--one", name, str(n)] for n in (size, 10 * size))
    small, large = (json.loads(subprocess.check_output(command)) for command in commands)
    passed = [
        show(
            f"{name}, {size:,} / {10 * size:,}: {unit}",
            f"{small[unit]:.2f} / {large[unit]:.2f}",
            f"at most {MOST_GROWTH} times",
            large[unit] <= MOST_GROWTH * small[unit],
        )
        for unit in small
    ]
    return all(passed)


def main(arguments: list[str]) -> int:
    """Compare the named jobs, or all, and return the exit status. A child is given `--one`."""
    jobs = {job.__name__: job for job in JOBS}
    if arguments[:1] == ["--one"]:
        print(json.dumps(measure(jobs[arguments[1]], int(arguments[2]))))
        return 0
    unknown = set(arguments) - jobs.keys()
    if unknown:
        print(f"There is no job '{min(unknown)}'; choose from {', '.join(jobs)}", file=sys.stderr)
        return 2
    passed = [compare(name, JOBS[jobs[name]]) for name in arguments or jobs]
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
