"""With many digits, a number is the decimal that was written, and not the nearest float."""

import numpy as np
import pytest

from sim.expressions.parser import parse
from sim.expressions.values import values_at


@pytest.mark.parametrize(
    ("text", "factor"),
    [
        ("h * ((Q + 1e12)^2 - 1e24 - Q^2) / 4e12", 0.5),
        ("h * ((Q + 1e15)^2 - 1e30 - Q^2) / 1e15", 2),
        ("h * (Q + 1e23 - 10^23)", 1),
        ("h * ((Q * 1e-13 + 0.1)^2 - 0.01 - (Q * 1e-13)^2) * 5e13", 1),
    ],
)
def test_large_and_small_numbers_cancel_as_they_do_on_paper(text, factor):
    lots = np.array([3.0, 141.42, 977.1])
    found = values_at([parse(text)], {"Q": lots, "h": 2.5})[0]
    assert found == pytest.approx(factor * 2.5 * lots, rel=1e-11)
