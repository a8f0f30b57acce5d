"""One number that a paper prints, and what we get for it."""

import csv
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path


class Status(StrEnum):
    """Whether our number matches the printed one."""

    REPRODUCED = "reproduced"
    NOT_REPRODUCED = "not reproduced"
    IMPOSSIBLE = "impossible to check"


@dataclass(frozen=True)
class Figure:
    """`section` is the paper's table or claim. A number that does not exist is NaN.

    `cause` says why a figure is not reproduced or cannot be checked, or on what terms it is. One
    that `is_own` comes from a study of ours, or repeats a printed number, and is counted apart.
    """

    section: str
    name: str
    printed: float
    ours: float
    status: Status
    cause: str = ""
    is_own: bool = False


def own(figures: Iterable[Figure]) -> list[Figure]:
    """Mark figures as ours, so that they are not counted among the paper's."""
    return [replace(each, is_own=True) for each in figures]


def checked(
    section: str, name: str, printed: float, ours: float, within: float, cause: str = ""
) -> Figure:
    """Compare to an absolute tolerance. `cause` is kept only if the two differ."""
    if math.isclose(printed, ours, rel_tol=0.0, abs_tol=within):
        return Figure(section, name, printed, ours, Status.REPRODUCED)
    return Figure(section, name, printed, ours, Status.NOT_REPRODUCED, cause or "cause not known")


def printed_rows(name: str) -> list[dict[str, str]]:
    """The rows of a file in `data/`, whose opening # lines credit the paper."""
    lines = (Path(__file__).parent / "data" / name).read_text(encoding="utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))
