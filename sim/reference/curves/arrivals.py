"""Poisson arrivals at a rate that varies: a process of rate 1 on a clock of that speed."""

from collections.abc import Iterator

from sim.expressions.laws import Law
from sim.reference.curves.crossings import root
from sim.reference.curves.grid import Grid
from sim.reference.curves.integrals import Passed
from sim.reference.curves.panels import Fitter
from sim.reference.curves.sketch import Sketch
from sim.scenario.distributions import Floats

_MOST_TINY = 1000


class VaryingArrivals:
    """`gaps` are exponential with mean 1."""

    def __init__(self, key: str, law: Law, start: float, gaps: Iterator[float]) -> None:
        self._key, self._law, self._start, self._gaps = key, law, start, gaps
        self._fitter = Fitter(1.0)
        self._fitter.origin = start

    def __iter__(self) -> Iterator[tuple[float, bool]]:
        """Times, each with whether a customer comes then. The others are the ends of panels.

        So a law that goes wrong raises `ScenarioError` only once the clock has got there.
        """
        wanted, tiny = next(self._gaps), 0
        while True:
            start = self._start
            yield start * (1 + 1e-11) if tiny else start, False
            sketch, length, self._fitter.at_kink = self._fitter.fit(self._draw, start, 1e300)
            rate = sketch.watched[0].curve
            total, offset = Passed(sketch, length, start).total(rate), 0.0
            while wanted < total:
                offset = _when(sketch.grid, rate, wanted, offset, length)
                yield start + offset, True
                wanted += next(self._gaps)
            wanted, self._start = wanted - total, start + length
            tiny = tiny + 1 if length < 1e-9 * start else 0
            if tiny > _MOST_TINY:
                raise sketch.too_fast(self._key, 0).refusal

    def _draw(self, grid: Grid) -> Sketch:
        sketch = Sketch(grid, self._start)
        sketch.law(self._key, self._law, {"t": sketch.times})
        return sketch


def _when(grid: Grid, rate: Floats, wanted: float, first: float, last: float) -> float:
    return root(lambda offset: float(grid.weights(offset) @ rate) - wanted, first, last)
