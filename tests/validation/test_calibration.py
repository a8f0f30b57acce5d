"""A small version of benchmarks/calibration.py."""

from collections import Counter

import pytest

from benchmarks.calibration import RIGHT, count_verdicts, failures
from validation.verdicts import Verdict


@pytest.mark.study
def test_the_right_formula_agrees_and_every_wrong_one_differs():
    counts = dict(count_verdicts(seeds=4))
    assert not failures(counts)
    assert counts.pop(RIGHT) == {"agrees": 4}
    assert list(counts.values()) == [{"differs": 4}] * 6


def test_a_lax_verdict_fails_the_calibration():
    assert len(failures(count_verdicts(seeds=1, tolerance=0.1))) == 6


def test_false_alarms_are_allowed_up_to_one_in_twenty():
    assert not failures({RIGHT: Counter({Verdict.AGREES: 190, Verdict.DIFFERS: 10})})
    assert failures({RIGHT: Counter({Verdict.AGREES: 189, Verdict.DIFFERS: 11})}) == [RIGHT]
