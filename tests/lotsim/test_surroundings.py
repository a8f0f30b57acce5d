"""Faults around the work: interrupts, encodings, a user's own modules, and our own bugs."""

import io
import os
import subprocess
import sys

import pytest

import lotsim
from lotsim.outputs.encoding import fitted
from sim import Estimate


def python(*arguments, cwd=None, **environment):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, env=os.environ | environment, capture_output=True)


@pytest.fixture
def broken(monkeypatch):
    def fail(*_):
        raise IndexError("out of\nrange")

    monkeypatch.setattr("lotsim.commands.solve.function.read", fail)


@pytest.mark.usefixtures("broken")
def test_an_unexpected_error_has_a_status_of_its_own(cli, monkeypatch):
    status, out, err = cli("solve eoq")
    assert (status, out, len(err.splitlines())) == (70, "", 1)
    assert "IndexError: out of range" in err
    monkeypatch.setenv("LOTSIM_TRACEBACK", "1")
    status, _, err = cli("solve eoq")
    assert status == 70
    assert "in fail" in err


# Ctrl-C comes as a module is looked for. An import may wrap it, and a finaliser drops it.
INTERRUPTED = """
import runpy, signal, sys, time

class Finaliser:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

class Hook:
    def find_spec(self, name, *_):
        if name == {module!r}:
            sys.meta_path.remove(self)
            {how}

def plain():
    signal.raise_signal(signal.SIGINT)

def wrapped():
    try:
        plain()
    except KeyboardInterrupt:
        raise ImportError("the C extension failed") from None

def dropped():
    Finaliser()
    for _ in range(3000):
        time.sleep(0.01)

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Hook())
sys.argv[1:] = ["solve", "eoq"]
runpy.run_module("lotsim", run_name="__main__")
"""


@pytest.mark.parametrize(
    ("module", "how"),
    [("typer", "plain"), ("rich", "plain"), ("numpy", "wrapped"), ("typer", "dropped")],
)
def test_ctrl_c_during_start_up_is_quiet(module, how):
    done = python("-c", INTERRUPTED.format(module=module, how=f"{how}()"))
    assert (done.returncode, done.stdout, done.stderr.strip()) == (130, b"", b"")


def test_so_is_ctrl_c_before_there_is_a_main_to_catch_it(tmp_path):
    script = INTERRUPTED.format(module="lotsim.errors", how="plain()")
    (tmp_path / "lotsim").write_text(script)  # Named as the installed command is.
    done = python(tmp_path / "lotsim")
    assert (done.returncode != 0, done.stdout, done.stderr) == (True, b"", b"")


@pytest.mark.parametrize("encoding", ["cp1252", "ascii", "cp874"])
def test_any_result_prints_in_a_narrow_encoding(encoding, monkeypatch):
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    monkeypatch.setattr(sys, "stdout", stream)
    stock = {"holding_cost": 1, "initial": 9, "demand": {"kind": "poisson", "rate": 5}}
    run = lotsim.run({"name": "θ ≤ 1", "time": {"horizon": 1}, "stock": {"倉庫": stock}})
    print(run, repr(run), Estimate(1, 0.5), lotsim.validate("eoq"), flush=True)
    text = stream.buffer.getvalue().decode(encoding)
    assert "theta <= 1" in text
    assert "\\u5009\\u5eab" in text
    assert "-----" in text
    assert "?" not in text


def test_the_command_line_prints_no_question_marks(tmp_path):
    narrow = {"PYTHONIOENCODING": "cp1252"}
    done = python("-m", "lotsim", "run", "shop", "--set", "time.horizon=1", **narrow)
    text = done.stdout.decode("cp1252")
    assert done.returncode == 0
    assert ("±" in text, "-----" in text, "?" in text) == (True, True, False)
    assert b"'theta'" in python("-m", "lotsim", "solve", "eoq", "--form", "θ", **narrow).stderr


def test_an_encoding_keeps_what_it_has():
    assert fitted("é ± × ≤ Σ x₁", "cp1252") == "é ± × <= Sigma x1"
    assert fitted("é ± × ≤ Σ x₁", "utf-8") == "é ± × ≤ Σ x₁"


@pytest.mark.parametrize("file", ["sim.py", "validation.py", "analytic/__init__.py"])
def test_a_module_that_hides_one_of_ours_is_named(file, tmp_path):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text("raise SystemExit('it must not be run')")
    (tmp_path / "study.py").write_text("import lotsim")
    said = f"{tmp_path.resolve() / file.removesuffix('/__init__.py')} hides lotsim's own package"
    last = python("study.py", cwd=tmp_path).stderr.decode().splitlines()[-1]
    assert last.startswith(f"ImportError: {said}")
    assert "rename it" in last
    command = python("-m", "lotsim", "solve", "eoq", cwd=tmp_path)
    assert command.returncode == 2
    assert command.stderr.decode().startswith(f"error: {said}")


def test_a_folder_of_data_hides_nothing(tmp_path):
    (tmp_path / "validation").mkdir()
    assert python("-m", "lotsim", "solve", "eoq", cwd=tmp_path).returncode == 0
