"""What `solve` and `sweep` find for many items, and when they call it optimal."""

import importlib.util
from pathlib import Path

import numpy as np
import pytest

import lotsim

ITEMS = """
constraints = ["sum(w[i] * Q[i], i, 1, len(D)) <= W"]
decisions.Q = { range = [1, 1000], length = "len(D)" }

[parameters]
K = [107, 180, 99, 130, 33, 169, 99, 109]
h = [1, 7, 6, 4, 7, 5, 1, 2]
D = [850, 392, 1553, 211, 1614, 2135, 1779, 1423]
w = [3, 8, 3, 7, 4, 4, 6, 8]
W = 5056

[formula]
ordering = "sum(K[i] * D[i] / Q[i], i, 1, len(D))"
holding = "sum(h[i] * Q[i] / 2, i, 1, len(D))"

[stock.item]
each = "i to len(D)"
holding_cost = "h[i]"
demand = { kind = "constant", rate = "D[i]" }
supply = { order_cost = "K[i]" }
policy = { kind = "rQ", reorder_point = 0, quantity = "Q[i]" }
"""
# A root of the whole sum ties every item to every other.
TIED = ITEMS.replace('"sum(h[i] * Q[i] / 2, i, 1, len(D))"', '"sqrt(sum(h[i] * Q[i]^2, i, 1, 8))"')


def written(folder, text):
    (folder / "items.toml").write_text(text)
    return folder / "items.toml"


def test_whole_lots_in_a_shared_store(cli, tmp_path):
    written(tmp_path, ITEMS)
    found = cli("solve items.toml --json").json
    assert found["value"] == pytest.approx(9633.49, abs=0.005)
    assert (found["optimal"], found["certain"]) == (True, True)
    assert found["gap"] < 1e-3
    assert "bound" in found["grounds"]


def test_a_list_at_the_end_of_its_range_is_optimal_only_there(tmp_path):
    path = written(tmp_path, ITEMS.replace("[1, 1000]", "[1, 400]"))
    found = lotsim.solve(path, overrides={"W": 1e6})
    assert "the optimal policy within the ranges" in str(found)
    assert found.edges == ["Q[1] = Q[7] = 400 is the upper end of its range"]
    assert "widen the range" in found.warnings[0]


@pytest.mark.study
def test_a_search_with_no_bound_is_only_the_best_found(cli, tmp_path):
    path = written(tmp_path, TIED)
    shown = cli("solve items.toml").out
    assert "the best policy found" in shown
    assert "It may not be the optimum" in shown
    swept = lotsim.sweep(path, vary={"W": [5000]})
    assert "the best policy found" in str(swept)
    assert not swept.to_dict()["certain"]
    assert swept.rows[0]["doubt"]


def test_a_stated_optimum_is_not_called_optimal():
    solved = lotsim.solve("rework", method="claimed")
    swept = lotsim.sweep("rework", method="claimed", vary={"S": [40, 60]})
    for each in (solved, swept):
        assert "the stated policy" in str(each)
        assert not each.certain
    assert lotsim.sweep("rework", vary={"S": [40, 60]}).certain


def test_a_heuristic_of_a_built_in_model_is_not_called_optimal():
    assert "the optimal policy" in str(lotsim.solve("assembly"))
    assert "the best policy found" in str(lotsim.solve("assembly", method="gradient"))
    given = lotsim.solve("eoq", policy={"lot_size": 10})
    assert (given.certain, given.grounds, given.gap) == (False, None, None)


@pytest.fixture(scope="module")
def study():
    path = Path(__file__).parents[2] / "benchmarks" / "optima.py"
    spec = importlib.util.spec_from_file_location("optima", path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.mark.study
def test_one_generated_problem_of_each_family(study, tmp_path):
    for number, name in enumerate(study.FAMILIES):
        style = study.STYLES[number % len(study.STYLES)]
        found = study.attempt(name, style, np.random.default_rng(number), tmp_path)
        assert found.error <= study.WITHIN, name
        assert found.is_called_optimal, name


@pytest.mark.study
def test_the_study_fails_on_a_false_optimum(study, monkeypatch):
    exact = study.exact_cost
    monkeypatch.setattr(study, "exact_cost", lambda problem: exact(problem) * (1 - 2e-6))
    assert not study.main(0, 1)
