"""The compiled engine's cache: whatever is wrong with it, the engine is compiled again."""

import os
import subprocess
import sys

import pytest

from sim.compiled import cache

# The loop is replaced by one that compiles at once; all that surrounds it is real.
SHORT = """
from sim.compiled import cache, jit, loader, loop
from sim.compiled.layout import Status
jit.MARKED.clear()
@jit.inlined
def run(world, most_events):
    return Status.FINISHED.value
loop.run = run
{}
was = cache.is_cached()
entry = loader.load()([]).func
print(was, cache.is_cached(), sum(entry.stats.cache_hits.values()))
"""


def python(tmp_path, text, **environment):
    script = tmp_path / "script.py"
    if not script.exists():  # Numba would take a newer file for a changed one.
        script.write_text(text)
    environment = os.environ | {"LOTSIM_CACHE": str(tmp_path / "cache")} | environment
    done = subprocess.run([sys.executable, script], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


DAMAGE = {
    "truncated code": ("*.nbc", lambda data: data[: len(data) // 2]),
    "empty index": ("*.nbi", lambda data: b""),
    "zeroed block": ("*.nbc", lambda data: data[:300] + bytes(200) + data[500:]),
}


@pytest.mark.study
def test_a_damaged_cache_is_replaced(tmp_path):
    def load():
        return python(tmp_path, SHORT.format("")).stdout.split()

    assert load() == ["False", "True", "0"]
    for name, (pattern, spoil) in DAMAGE.items():
        (path,) = tmp_path.rglob(pattern)
        path.write_bytes(spoil(path.read_bytes()))
        assert load() == ["False", "True", "0"], name
    assert load() == ["True", "True", "1"]


@pytest.mark.study
def test_a_full_disk_costs_only_the_cache(tmp_path):
    full = (
        "from numba.core.caching import IndexDataCacheFile\n"
        "def save(*_): raise OSError(28, 'No space left on device')\n"
        "IndexDataCacheFile.save = save"
    )
    done = python(tmp_path, SHORT.format(full))
    assert done.stdout.split() == ["False", "False", "0"]
    assert "could not be kept (No space left on device)" in done.stderr


def test_another_processor_has_another_cache(monkeypatch):
    from llvmlite import binding

    seen = {cache._fingerprint(), cache._fingerprint()}
    monkeypatch.setattr(binding, "get_host_cpu_name", lambda: "another")
    seen.add(cache._fingerprint())
    monkeypatch.setenv("NUMBA_CPU_NAME", "generic")
    assert len({*seen, cache._fingerprint()}) == 3


def test_with_numba_switched_off_the_kernel_runs_as_python(tmp_path):
    script = """
import lotsim, sim
from sim.replications.engines import Engine, choose
plant = lotsim.load("plant", overrides={"time.horizon": 60})
print(choose(Engine.AUTO, plant, 1e6))
for engine in ("simpy", "compiled"):
    print(sim.simulate(plant, engine=engine, replications=2).npv.mean)
"""
    done = python(tmp_path, script, NUMBA_DISABLE_JIT="1")
    chosen, reference, uncompiled = done.stdout.split()
    assert chosen == "simpy"
    assert float(uncompiled) == pytest.approx(float(reference), rel=1e-12)
    assert "NUMBA_DISABLE_JIT is set" in done.stderr


@pytest.fixture
def blocked(tmp_path):
    """A folder that nobody can make, root included, since its parent is a file."""
    (tmp_path / "file").touch()
    return str(tmp_path / "file" / "cache")


def test_the_cache_falls_back_on_the_next_folder(blocked, tmp_path, monkeypatch):
    monkeypatch.delenv("LOTSIM_CACHE", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", blocked)
    monkeypatch.setenv("LOCALAPPDATA", str(tmp_path))
    assert cache.folder.__wrapped__().parent == tmp_path / "lotsim"


@pytest.mark.study
def test_with_no_cache_folder_the_engine_runs_and_says_how_to_keep_it(blocked, tmp_path):
    # The loop is replaced by one that compiles at once; all that surrounds it is real.
    script = tmp_path / "short.py"
    script.write_text(
        "from sim.compiled import jit, loop\n"
        "from sim.compiled.layout import Status\n"
        "import lotsim\n"
        "loop.run = jit.inlined(lambda world, most_events: Status.FINISHED.value)\n"
        "print(lotsim.run('shop', engine='compiled', replications=1).engine)\n"
    )
    environment = os.environ | {"LOTSIM_CACHE": blocked}
    done = subprocess.run([sys.executable, script], env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "compiled\n"), done.stderr
    assert "Set LOTSIM_CACHE" in done.stderr
    assert not list(tmp_path.rglob("*.nb?"))
