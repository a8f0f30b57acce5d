"""Whatever is wrong with Numba, a job runs, says so once, and names the engine that ran it."""

import functools
import json
import os
import subprocess
import sys
import textwrap
from types import ModuleType

import numpy as np
import pytest

import lotsim
from sim.compiled import cache, layout, loader

UNAVAILABLE, DETOUR = "The fast engine is not available", "a short cut was left out"


def double(world):
    world.draws[0] = 2 * world.draws[0]


def short_loop(world, most_events):
    double(world)
    return most_events


def fail(*_):
    raise RuntimeError("no such step\nand pages more")


@pytest.fixture
def attempt(monkeypatch, tmp_path, caplog):
    """Loads a loop that compiles at once, and gives what it did and the notes. The rest is real."""
    from sim.compiled import compiler

    monkeypatch.setattr(compiler, "MARKED", {double: False, short_loop: True})
    monkeypatch.setattr(compiler, "run", short_loop)
    monkeypatch.setattr(cache, "folder", lambda: tmp_path)
    # Under pytest-xdist this process may count as a worker.
    monkeypatch.setattr(loader.multiprocessing, "parent_process", lambda: None)

    def load():
        once = functools.cache(loader.load.__wrapped__)
        kernel, world = once(), layout.World(*(np.ones(1, dtype) for dtype in layout.DTYPES))
        assert once() is kernel
        outcome = kernel and (kernel(world)(7), world.draws[0])
        return outcome, [note for note in caplog.messages if not note.startswith("Compiling")]

    return load


def test_the_short_cut_needs_no_note(attempt):
    import numba

    from sim.compiled import linker

    outcome, notes = attempt()
    assert outcome == (7, 2)
    assert len(notes) == (numba.version_info.short > linker._NEWEST_TRIED)


def test_a_newer_numba_is_never_asked_for_private_names(attempt, monkeypatch):
    monkeypatch.setattr("sim.compiled.linker._NEWEST_TRIED", (0, 1))
    monkeypatch.delattr("numba.core.codegen.JITCodeLibrary")
    outcome, (note,) = attempt()
    assert outcome == (7, 2)
    assert f"{DETOUR} (it is untried with Numba" in note


def test_public_numba_stands_in_for_a_private_name_that_is_gone(attempt, monkeypatch):
    monkeypatch.setattr("sim.compiled.linker._NEWEST_TRIED", (99, 0))
    monkeypatch.setitem(sys.modules, "numba.core.codegen", ModuleType("emptied"))
    outcome, (note,) = attempt()
    assert outcome == (7, 2)
    assert f"{DETOUR} (cannot import name 'JITCodeLibrary'" in note


def test_public_numba_stands_in_for_a_private_step_that_fails(attempt, monkeypatch):
    monkeypatch.setattr("sim.compiled.linker._NEWEST_TRIED", (99, 0))
    monkeypatch.setattr("sim.compiled.linker._unused_executable", fail)
    outcome, (note,) = attempt()
    assert outcome == (7, 2)
    assert DETOUR in note
    assert "\n" not in note
    assert cache.is_cached()


def test_there_is_no_kernel_if_the_pointers_cannot_be_compiled(attempt, monkeypatch):
    monkeypatch.setattr("sim.compiled.pointers._address", fail)
    outcome, (note,) = attempt()
    assert outcome is None
    assert UNAVAILABLE in note


def test_there_is_no_kernel_if_the_pointers_cannot_be_imported(attempt, monkeypatch):
    monkeypatch.delattr("numba.extending.lower_getattr_generic")
    for name in ("compiler", "pointers"):
        monkeypatch.delitem(sys.modules, f"sim.compiled.{name}")
    outcome, (note,) = attempt()
    assert outcome is None
    assert f"{UNAVAILABLE} (cannot import name 'lower_getattr_generic'" in note


def test_ctrl_c_during_an_import_is_not_taken_for_a_broken_numba(attempt, monkeypatch):
    def interrupted():
        try:
            raise KeyboardInterrupt
        except KeyboardInterrupt as error:
            raise ImportError("initialization failed") from error

    monkeypatch.setattr(loader, "_compiled", interrupted)
    with pytest.raises(KeyboardInterrupt):
        attempt()


def test_one_commands_failure_does_not_bind_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "folder", lambda: tmp_path)
    (tmp_path / "failure-of-another").touch()
    assert not cache.is_failure_recorded()
    assert [cache.record_failure(), cache.record_failure()] == [True, False]
    assert cache.is_failure_recorded()
    assert len(list(tmp_path.iterdir())) == 1


# Each is what a process finds when it starts. So do its workers.
NOT_INSTALLED = """
import importlib.metadata as metadata, sys
sys.modules["numba"] = sys.modules["llvmlite"] = None
def version(name, usual=metadata.version):
    return usual("no-such-package" if name == "numba" else name)
metadata.version = version
"""
BROKEN = """
import sys
class Refuse:
    def find_spec(self, name, *_):
        if name == "numba":
            raise ImportError("Numba needs NumPy 2.4 or less.")
        if name == "llvmlite":
            raise OSError("Could not load libllvmlite.so")
sys.meta_path.insert(0, Refuse())
"""


def python(tmp_path, start, script):
    (tmp_path / "sitecustomize.py").write_text(start)
    (tmp_path / "script.py").write_text(textwrap.dedent(script))
    path = os.pathsep.join([str(tmp_path), *sys.path])
    environment = os.environ | {"LOTSIM_CACHE": str(tmp_path / "cache"), "PYTHONPATH": path}
    command = [sys.executable, tmp_path / "script.py"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout, done.stderr.splitlines()


def test_simpy_stands_in_where_numba_is_not_installed(tmp_path):
    script = """
    from lotsim.cli import main
    main("run shop --replications 1 --engine compiled --json".split())
    """
    out, (note,) = python(tmp_path, NOT_INSTALLED, script)
    assert UNAVAILABLE in note
    found, expected = json.loads(out), lotsim.run("shop", replications=1, engine="simpy")
    assert (found["engine"], found["npv"]["mean"]) == ("simpy", expected.npv.mean)


@pytest.mark.study
def test_many_jobs_on_workers_get_one_note(tmp_path):
    # With the engine in the cache, the workers are the first to load it, and then their parent.
    script = """
    import lotsim, sim
    from sim.replications import engines
    engines.is_cached = lambda: True
    shop = lotsim.load("shop", overrides={"time.horizon": 0.1})
    for workers in (2, 2, 1, 2):
        print(sim.simulate(shop, engine="compiled", replications=4, workers=workers).engine)
    engines.load_kernel()
    print(engines.choose(engines.Engine.AUTO, shop, 1e6), engines.prepare(engines.Engine.COMPILED))
    """
    out, (note,) = python(tmp_path, BROKEN, script)
    assert out.split() == ["simpy"] * 6
    assert f"{UNAVAILABLE} (Numba needs NumPy 2.4 or less)" in note
