"""Peak resident MiB of one run of the example `shop`: python memory.py ENGINE DECAY HORIZON

DECAY is its `deterioration` table in JSON, or null.
"""

import json
import resource
import sys
from pathlib import Path

import lotsim


def peak_megabytes() -> float:
    """The most MiB that this process has held in memory."""
    status = Path("/proc/self/status")
    if status.exists():
        # On Linux, ru_maxrss starts from the parent's peak, which would hide any growth below it.
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024**2


if __name__ == "__main__":
    keys = {"time.horizon": float(sys.argv[3])}
    decay = json.loads(sys.argv[2])
    if decay:
        keys["stock.shop.deterioration"] = decay
    lotsim.run("shop", overrides=keys, replications=1, engine=sys.argv[1])
    print(peak_megabytes())
