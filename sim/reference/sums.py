"""Adding up as the compiled engine does."""

from collections.abc import Iterable


def add_up(terms: Iterable[float]) -> float:
    """From left to right. From Python 3.12 on, `sum` corrects for rounding; the kernel does not."""
    total = 0.0
    for term in terms:
        total += term
    return total
