"""Plant slips in stated optima, and count those that the audit finds and puts right.

    python -m benchmarks.stated_optima [MODEL ...] [--mutants 6] [--seed 0]

It takes the catalogue's files that state an optimum, and five more. A mutant counts if it moves the
stated policy by 1% at a tenth of 40 random points that the audit does not see. It is corrected if,
with the audit's corrections, the policy is the original at all of them. The exit status is 1 if a
right optimum is accused, a mutant is missed, or a correction is false.
"""

import argparse
import copy
import math
import random
import sys
import tomllib
import warnings
from collections import Counter
from collections.abc import Iterator
from typing import Any

import lotsim
from benchmarks.corrections.slips import slips
from lotsim.inputs.sources import case_from, read
from validation.audit.stated_optimum import StatedOptimum
from validation.audit.subject import FormulaError, Subject
from validation.ranges import Point
from validation.systems.registry import CATALOGUE, catalogue_names
from validation.verdicts import Verdict

WITNESSES, LEAST_MOVE, LEAST_SHARE, POINTS = 40, 0.01, 0.1, 8
COLUMNS = ("accused", "planted", "found", "corrected", "false")

OWN = {
    "backorders": """
parameters = { D = 1200, K = 80, h = 3, b = 7 }
decisions = { Q = { range = [100.0, 600.0] }, B = { range = [5.0, 100.0] } }
constraints = ["B <= Q"]
formula = { ordering = "K*D/Q", holding = "h*(Q - B)^2/(2*Q)", backorder = "b*B^2/(2*Q)" }
optimum = { Q = "sqrt(2*K*D*(h + b)/(h*b))", B = "Q*h/(h + b)" }
[stock.shop]
holding_cost = "h"
demand = { kind = "constant", rate = "D", shortage = "backorder", backorder_cost = "b" }
supply = { order_cost = "K" }
policy = { kind = "rQ", reorder_point = "-B", quantity = "Q" }
""",
    "production": """
parameters = { D = 900, P = 4000, K = 120, h = 2.5 }
decisions.Q = { range = [50.0, 1500.0] }
constraints = ["D < P"]
formula = { setup = "K*D/Q", holding = "h*Q*(1 - D/P)/2" }
define.H = "h*(1 - D/P)"
optimum.Q = "sqrt(2*K*D/H)"
[stock.shop]
holding_cost = "h"
demand = { kind = "constant", rate = "D" }
production = { rate = "P", setup_cost = "K" }
policy = { kind = "rQ", reorder_point = 0, quantity = "Q" }
""",
    "small-store": """
parameters = { D = 1000, K = 250, h = 2, v = 0.5, W = 260 }
decisions.Q = { range = [50.0, 2000.0] }
constraints = ["v*Q <= W"]
formula = { ordering = "K*D/Q", holding = "h*Q/2" }
optimum.Q = "min(sqrt(2*K*D/h), W/v)"
[stock.shop]
holding_cost = "h"
demand = { kind = "constant", rate = "D" }
supply = { order_cost = "K" }
policy = { kind = "rQ", reorder_point = 0, quantity = "Q" }
""",
    "pallets": """
parameters = { D = 1000, K = 250, h = 2, u = 60 }
decisions.n = { range = [1, 40] }
formula = { ordering = "K*D/(n*u)", holding = "h*n*u/2" }
optimum.n = "sqrt(2*K*D/h)/u"
[stock.shop]
holding_cost = "h"
demand = { kind = "constant", rate = "D" }
supply = { order_cost = "K" }
policy = { kind = "rQ", reorder_point = 0, quantity = "n*u" }
""",
    "dear-goods": """
parameters = { D = 400, K = 30, h = 1.5, c = 200000, s = 350000 }
decisions.T = { range = [0.05, 2.0] }
formula.profit = "(s - c)*D - K/T - h*D*T/2"
optimum.T = "sqrt(2*K/(h*D))"
[stock.shop]
holding_cost = "h"
demand = { kind = "constant", rate = "D", price = "s" }
supply = { order_cost = "K", unit_cost = "c" }
policy = { kind = "cycle", period = "T", cover = "next" }
""",
}


def models() -> dict[str, dict[str, Any]]:
    """Each file that states an optimum, without its other forms."""
    texts = {name: (CATALOGUE / f"{name}.toml").read_text() for name in catalogue_names()}
    files = {name: tomllib.loads(text) for name, text in (texts | OWN).items()}
    return {
        name: {key: table for key, table in data.items() if key != "forms"}
        for name, data in files.items()
        if "optimum" in data
    }


class Study:
    """The mutants of one file's optimum, and of the definitions that only it uses."""

    def __init__(self, name: str, data: dict[str, Any], seed: int) -> None:
        self._data, self._seed, self._lot = data, seed, random.Random(f"{name} {seed}")
        self._subject = subject = Subject(case_from(read(data)), {})
        self._witnesses: list[Point] = []
        while len(self._witnesses) < WITNESSES:
            point = {key: span.at(self._lot.random()) for key, span in subject.ranges.items()}
            if subject.allows(point):
                self._witnesses.append(point)
        self._right = [subject.optimum(each) for each in self._witnesses]

    def counts(self, mutants: int) -> Counter[str]:
        """Audit the right file and so many mutants. It prints each that is not put right."""
        counts = Counter(accused=int(self._audited(self._data).verdict is not Verdict.AGREES))
        for _, (change, data) in zip(range(mutants), self._mutants(), strict=False):
            found, mended = self._audited(data), copy.deepcopy(data)
            for repair in found.repairs:
                table, key = repair.line.key.split(".", 1)
                mended[table][key] = repair.reads
            is_right = max(self._moves(mended)) < 1e-6
            marks = Counter(planted=1, found=int(found.verdict is Verdict.DIFFERS))
            marks.update(corrected=int(is_right), false=int(bool(found.repairs) and not is_right))
            if not is_right:
                said = [each.instruction for each in found.repairs]
                print(f"  {'not corrected' if marks['found'] else 'MISSED'}: {change}", *said)
            counts.update(marks)
        return counts

    def _audited(self, data: dict[str, Any]) -> StatedOptimum:
        return lotsim.audit(data, points=POINTS, seed=self._seed, workers=1)._report.optimum

    def _mutants(self) -> Iterator[tuple[str, dict[str, Any]]]:
        """One of each kind of slip in turn, since some kinds have far more mutants."""
        formulas = self._subject.formulas
        assert formulas is not None
        others = [
            e for line in (*formulas.terms.values(), *formulas.constraints) for e in line.uses
        ]
        own = formulas.definitions.keys() - formulas.needs(others) - formulas.shared
        lines = [*formulas.optimum.values(), *(formulas.definitions[name] for name in sorted(own))]
        symbols = [name for name in formulas.symbols if name not in formulas.lists]
        pool = [(kind, e.key, text) for e in lines for kind, text in slips(str(e.tree), symbols)]
        self._lot.shuffle(pool)
        turns: Counter[str] = Counter()
        ranked = []
        for kind, key, text in pool:
            turns[kind] += 1
            ranked.append((turns[kind], self._lot.random(), key, text))
        for *_, key, text in sorted(ranked):
            data, (table, name) = copy.deepcopy(self._data), key.split(".", 1)
            data[table][name] = text
            try:
                moved = sum(move > LEAST_MOVE for move in self._moves(data))
            except ValueError:
                continue  # It is no formula at all.
            if moved >= LEAST_SHARE * WITNESSES:
                yield f"{key} = {text}", data

    def _moves(self, data: dict[str, Any]) -> list[float]:
        """The largest change of a decision at each witness; infinite where there is no policy."""
        subject, moves = Subject(case_from(read(data)), {}), []
        for point, right in zip(self._witnesses, self._right, strict=True):
            try:
                policy = subject.optimum(point)
            except FormulaError:
                moves.append(math.inf)
                continue
            moves.append(max(abs(policy[k] - e) / (abs(e) or 1) for k, e in right.items()))
        return moves


def main() -> int:
    """Run the study and print its table. Returns the exit status."""
    files = models()
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("models", nargs="*", default=list(files))
    parser.add_argument("--mutants", type=int, default=6, help="for each model")
    parser.add_argument("--seed", type=int, default=0)
    options, total = parser.parse_args(), Counter[str]()
    print(f"{'':<22}" + "".join(f"{each:>10}" for each in COLUMNS))
    for name in (*options.models, "all"):
        counts = total
        if name in files:
            with warnings.catch_warnings(action="ignore"):
                counts = Study(name, files[name], options.seed).counts(options.mutants)
            total.update(counts)
        print(f"{name:<22}" + "".join(f"{counts[each]:>10}" for each in COLUMNS), flush=True)
    return int(bool(total["accused"] or total["false"] or total["found"] < total["planted"]))


if __name__ == "__main__":
    sys.exit(main())
