"""Whether to advise a search's winner, judged on replications that the search never saw."""

from sim import Estimate

# A policy tuned to meet a target exactly lands a little to either side of it on new seeds.
NEAR_ENOUGH = 0.002


def is_confirmed(
    gain: Estimate, resolution: float, before: Estimate, after: Estimate, target: float | None
) -> bool:
    """It must fix a fill rate that was short of the `target`, or else clearly gain.

    `resolution` is a gain too small to tell from the ends of the run.
    """
    if target is not None:
        if before.mean < target and after.mean > before.mean:
            return True
        if after.high < min(target - NEAR_ENOUGH, before.low):
            return False
    # With one replication there is no interval, and the mean is all that is known.
    return gain.mean > resolution and not gain.low <= resolution
