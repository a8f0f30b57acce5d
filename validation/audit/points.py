"""The points at which an audit looks."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from analytic import ModelError
from validation.ranges import Point, Range

_TRIES_A_POINT = 100


def sample(
    ranges: Mapping[str, Range], allowed: Callable[[Point], bool], count: int, seed: int
) -> list[Point]:
    """Up to `count` allowed points: corners for at most a quarter of them, then Sobol points."""
    varying = [key for key, each in ranges.items() if each.varies]
    found: dict[str, Point] = {}

    def collect(shares: Iterator[Sequence[float]], most: int) -> None:
        for row in itertools.islice(shares, _TRIES_A_POINT * count):
            if len(found) >= most:
                return
            at = dict(zip(varying, row, strict=True))
            point = {key: each.at(at.get(key, 0.0)) for key, each in ranges.items()}
            if repr(point) not in found and allowed(point):
                found[repr(point)] = point

    generator = np.random.default_rng(abs(seed))
    collect(_corners(len(varying), generator), count // 4 if varying else 1)
    if varying:
        collect(_sobol(len(varying), generator), count)
    if not found:
        raise ModelError("ranges: no point in them is feasible; widen them or ease the constraints")
    return list(found.values())


def is_corner(ranges: Mapping[str, Range], point: Point) -> bool:
    """Whether every continuous value is at an end of its range, as by chance it would never be."""
    smooth = {key: each for key, each in ranges.items() if not (each.whole or each.choices)}
    return bool(smooth) and all(point[key] in (each.low, each.high) for key, each in smooth.items())


def _corners(dimensions: int, generator: np.random.Generator) -> Iterator[Sequence[float]]:
    if dimensions <= 12:
        every = list(itertools.product((0.0, 1.0), repeat=dimensions))
        yield from (every[place] for place in generator.permutation(len(every)))
        return
    while True:
        yield generator.integers(2, size=dimensions).tolist()


def _sobol(dimensions: int, generator: np.random.Generator) -> Iterator[Sequence[float]]:
    from scipy.stats import qmc

    engine = qmc.Sobol(dimensions, seed=generator)
    while True:
        yield from engine.random(256).tolist()
