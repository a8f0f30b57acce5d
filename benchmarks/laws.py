"""One evaluation of a shop with five varying laws: python benchmarks/laws.py

Each is timed from the file's tables to the result, as an audit does at each of its points. The
exit status is 1 if one takes longer than the target.
"""

import statistics
import sys
import time

from laps import show

import sim

TARGET, ROUNDS = 0.05, 31

# Demand by time and by stock, decay by age, holding by age, and waiting by the wait.
LAWS = {
    "kinks": (
        "800 + 600 * min(since_delivery, 0.12) + 0.3 * on_hand",
        "where(age < 0.1, 0, 0.5)",
        "2 + 3 * age",
    ),
    "Weibull": (
        "(800 + 0.3 * on_hand) * exp(-0.5 * since_delivery)",
        "0.4 * 1.7 * age^0.7",
        "2 + 3 * age",
    ),
    "powers": (
        "800 + 600 * min(since_delivery, 0.12) + 0.3 * on_hand^0.8",
        "0.4 * 1.5 * age^0.5",
        "2 + 3 * age^1.3",
    ),
}


def shop(demand: str, hazard: str, holding: str, point: int) -> dict[str, object]:
    """Its `cover` has to be found by simulation too. No two points are the same."""
    impatient = {"shortage": "mixed", "backorder_fraction": "1 / (1 + delta * wait)"}
    credit = {"period": 0.17, "interest_earned": 0.09, "interest_charged": 0.15}
    stock = {
        "holding_cost": holding,
        "deterioration": {"kind": "hazard", "rate": hazard},
        "demand": {
            "kind": "flow",
            "rate": demand,
            "backorder_cost": 6,
            "lost_sale_cost": 12,
            **impatient,
        },
        "supply": {"order_cost": "250 + sqrt(lot)", "unit_cost": 8, "credit": credit},
        "policy": {"kind": "cycle", "period": "T", "cover": "0.75 * T"},
    }
    parameters = {"delta": 3, "T": 0.25 + 0.01 * point}
    return {"time": {"horizon": "long-run"}, "parameters": parameters, "stock": {"shop": stock}}


def seconds(tables: dict[str, object]) -> float:
    """The processor time to check these tables and to simulate their long run."""
    start = time.process_time()
    result = sim.simulate(sim.Scenario.model_validate(tables))
    assert result.long_run.repeats
    assert result.average_cost.mean > 0
    return time.process_time() - start


def main() -> int:
    """Print the median time for each set of laws, and return the exit status."""
    passed = []
    for name, laws in LAWS.items():
        seconds(shop(*laws, ROUNDS))  # Imports are not timed.
        median = statistics.median(seconds(shop(*laws, point)) for point in range(ROUNDS))
        passed.append(show(f"{name}, ms", f"{1e3 * median:.1f}", "under 50", median < TARGET))
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
