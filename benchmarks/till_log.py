"""Reading a large till log, beside pandas: `python benchmarks/till_log.py [ROWS ...]`.

Both add up the quantities by day, and must agree. Each runs three times in a process of its own.
Time is the least that the processor took after the imports; memory is the whole process's peak.
"""

import json
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from laps import Stopwatch, show

TIME, MEMORY, ROUNDS, DAYS = 4, 3, 3, 1095


def write(path: Path, rows: int, is_timed: bool) -> None:
    """500 items in 10 stores. A timed log has the second of each sale, and its receipt."""
    random = np.random.default_rng(0)
    for part, days in enumerate(np.array_split(np.arange(DAYS), 10)):
        count = rows // 10
        receipts = np.arange(count) // 3
        seconds = random.choice(days, count) * 86400 + random.integers(8 * 3600, 20 * 3600, count)
        times = np.datetime64("2022-01-01T00:00:00") + np.sort(seconds)[3 * receipts]
        columns = {
            "date": times if is_timed else times.astype("datetime64[D]"),
            **({"receipt": 100_000 + part * count + receipts} if is_timed else {}),
            "store": random.integers(1, 11, count),
            "item": np.char.add("SKU-", random.integers(100, 600, count).astype(str)),
            "quantity": random.geometric(0.4, count),
        }
        pd.DataFrame(columns).to_csv(path, index=False, header=not part, mode="a" if part else "w")


def contend(name: str, path: str) -> None:
    """Read the log with "lotsim" or "pandas", and print the seconds, the MB and the totals."""
    if name == "lotsim":
        from scipy import stats  # noqa: F401 (an import is start-up)

        from lotsim import demand

        watch = Stopwatch()
        values = list(demand(path).values)
    else:
        watch = Stopwatch()
        frame = pd.read_csv(path, parse_dates=["date"])
        values = frame.groupby(frame["date"].dt.floor("D"))["quantity"].sum().tolist()
    print(json.dumps([watch.seconds, _peak(), values]))


def _peak() -> float:
    """In MB. On Linux `ru_maxrss` starts at the parent's peak, so the kernel's own is read."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def compare(path: Path) -> bool:
    """Whether lotsim finds pandas' totals, within `TIME` and `MEMORY` times what pandas takes."""
    runs: dict[str, list[list[float]]] = {"lotsim": [], "pandas": []}
    series = []
    for name in [*runs] * ROUNDS:
        *figures, values = json.loads(
            subprocess.check_output([sys.executable, __file__, name, path])
        )
        runs[name].append(figures)
        series.append(values)
    met = [show("the daily totals", "", "the same", series[0] == series[1])]
    ours, theirs = (np.min(each, axis=0) for each in runs.values())
    for unit, most, own, other in zip(("s", "MB"), (TIME, MEMORY), ours, theirs, strict=True):
        label = f"{own:,.1f} {unit}, against {other:,.1f}"
        met.append(show(label, f"{own / other:.1f} times", f"at most {most}", own <= most * other))
    return all(met)


def main(sizes: list[int]) -> int:
    """Compare the two on both kinds of log, of each number of rows, and return the exit status."""
    met = []
    with tempfile.TemporaryDirectory() as folder:
        for rows in sizes or (1_000_000, 10_000_000):
            for is_timed in (False, True):
                print(f"{rows:,} rows, with {'times and receipts' if is_timed else 'dates'}")
                path = Path(folder, "till.csv")
                write(path, rows, is_timed)
                met.append(compare(path))
    return 0 if all(met) else 1


if __name__ == "__main__":
    if sys.argv[1:2] in (["lotsim"], ["pandas"]):
        contend(*sys.argv[1:])
    else:
        sys.exit(main([int(each) for each in sys.argv[1:]]))
