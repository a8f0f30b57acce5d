"""Where the work is done changes no result. Every process here listens on loopback only."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import NamedTuple

import numpy as np
import pytest

import lotsim
from sim import ScenarioError, simulate
from sim.replications import parallel
from sim.replications.engines import Engine, run_batch
from sim.replications.parallel import Compute, spread, spread_batches
from sim.replications.runs import extend
from tests.validation.test_audit_traps import write_audit
from validation.systems.registry import CATALOGUE

WAREHOUSE = lotsim.load("warehouse", overrides={"time.horizon": 30})
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
PATIENCE = 60


class Cluster(NamedTuple):
    address: str
    scheduler: subprocess.Popen
    workers: list[subprocess.Popen]


@contextmanager
def dask(*arguments):
    command = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def address_in(path):
    deadline = time.monotonic() + PATIENCE
    while not (path.exists() and path.read_text().rstrip().endswith("}")):
        assert time.monotonic() < deadline, "the scheduler did not start"
        time.sleep(0.05)
    return json.loads(path.read_text())["address"]


@contextmanager
def started_cluster(folder, workers):
    from distributed import Client

    with ExitStack() as stack:
        file = folder / "scheduler.json"
        scheduler = stack.enter_context(dask("scheduler", "--port", 0, "--scheduler-file", file))
        address = address_in(file)
        worker = ("worker", address, "--nthreads", 1, "--no-nanny", "--local-directory", folder)
        processes = [stack.enter_context(dask(*worker)) for _ in range(workers)]
        if workers:
            with Client(address, set_as_default=False) as client:
                client.wait_for_workers(workers, timeout=PATIENCE)
        yield Cluster(address, scheduler, processes)


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with started_cluster(tmp_path_factory.mktemp("dask"), workers=2) as started:
        yield started


@pytest.fixture(params=["two workers", pytest.param("Dask", marks=pytest.mark.study)])
def elsewhere(request):
    if request.param == "Dask":
        return {"scheduler": request.getfixturevalue("cluster").address}
    return {"workers": 2}


def report(result):
    return json.dumps(result.to_dict()), result.samples("npv").tolist()


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_results_are_identical_wherever_they_are_made(engine, elsewhere):
    run = partial(simulate, WAREHOUSE, replications=7, seed=3, engine=engine)
    here = run(workers=1)
    assert len(set(here.samples("npv"))) == 7
    assert report(run(**elsewhere)) == report(here)


def test_more_replications_continue_the_first(elsewhere):
    first = simulate(WAREHOUSE, replications=3, engine="simpy")
    extended = extend(first, 8, Compute("simpy", **elsewhere))
    assert report(extended) == report(simulate(WAREHOUSE, replications=8, engine="simpy"))


def test_the_work_leaves_this_process_and_comes_back_in_order(elsewhere):
    shares, compute = [], Compute(**elsewhere)
    answers = spread(lambda item: (item, os.getpid()), range(23), 2.0, compute, shares.append)
    items, processes = zip(*answers, strict=True)
    assert items == tuple(range(23))
    assert os.getpid() not in processes
    assert shares == sorted(shares)
    assert shares[-1] == 1


def test_only_a_long_job_starts_workers_unasked(monkeypatch):
    monkeypatch.setattr(parallel, "_cores", lambda: 2)
    assert set(spread(lambda _: os.getpid(), range(4), 0.1, Compute())) == {os.getpid()}
    assert os.getpid() not in spread(lambda _: os.getpid(), range(4), 60.0, Compute())


def test_an_error_in_a_worker_reads_as_it_does_here(cli, elsewhere, monkeypatch):
    monkeypatch.setenv("LOTSIM_MAX_EVENTS", "inf")  # Or the forecast would refuse it first.
    demand = 'stock.shop.demand={kind="periodic", period=1e-18, size=1, start=1}'
    line = f"run shop --set '{demand}' --replications 2 --engine compiled"
    here = cli(f"{line} --workers 1")
    assert here.status == 2
    assert "events repeat without end" in here.err
    ((flag, value),) = elsewhere.items()
    assert cli(f"{line} --{flag} {value}") == here


def test_a_local_worker_that_dies_is_reported():
    with pytest.raises(ScenarioError, match="workers: one was stopped"):
        spread(lambda _: os._exit(1), range(2), 1.0, Compute(workers=2))


@pytest.mark.study
def test_a_stopped_dask_worker_loses_and_doubles_nothing(tmp_path):
    log, mark, count = tmp_path / "begun", tmp_path / "stopped", 24

    def work(numbers, progress):
        with log.open("a") as file:
            file.write(f"{numbers[0]}\n")
        if count // 2 in numbers and not mark.exists():
            mark.touch()
            os._exit(1)
        return run_batch(Engine.SIMPY, WAREHOUSE, 0, numbers, progress)

    with started_cluster(tmp_path, workers=2) as cluster:
        tallies = spread_batches(work, range(count), 2.0, Compute(scheduler=cluster.address))
        assert sum(worker.poll() is not None for worker in cluster.workers) == 1
    begun = log.read_text().split()
    assert len(begun) > len(set(begun)) > 2
    expected = run_batch(Engine.SIMPY, WAREHOUSE, 0, range(count), lambda share: None)
    np.testing.assert_array_equal([t.present for t in tallies], [t.present for t in expected])


@pytest.mark.study
def test_a_scheduler_that_stops_during_the_job_is_reported(tmp_path):
    refusal = pytest.raises(ScenarioError, match="stopped answering")
    with started_cluster(tmp_path, workers=1) as cluster, refusal:
        compute = Compute(scheduler=cluster.address)
        spread(time.sleep, [0.2] * 20, 4.0, compute, lambda share: cluster.scheduler.kill())


def test_a_closed_port_is_reported(cli, monkeypatch):
    monkeypatch.setattr(parallel, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # Ours, but not listening.
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        status, out, err = cli(f"run shop --scheduler {address}")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert f"scheduler: no answer from '{address}'" in err


@pytest.mark.study
def test_a_scheduler_with_no_workers_is_reported(tmp_path, monkeypatch):
    monkeypatch.setattr(parallel, "_WORKER_SECONDS", 1)
    refusal = pytest.raises(ScenarioError, match="has no workers")
    with started_cluster(tmp_path, workers=0) as empty, refusal:
        simulate(WAREHOUSE, scheduler=empty.address)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--workers 0", "workers: 0 is too few"),
        ("--scheduler ''", "scheduler: the address is empty"),
        ("--workers 2 --scheduler ''", "give one or the other"),
    ],
)
def test_bad_flags_are_refused(cli, flags, words):
    status, out, err = cli(f"run shop {flags}")
    assert (status, out) == (2, "")
    assert words in err


def test_the_modules_beside_an_audit_file_reach_any_worker(elsewhere, tmp_path):
    for name, divisor, verdict in (("a", 2, "agrees"), ("b", 1, "differs")):
        file = write_audit(tmp_path / name, "in the function", divisor)
        assert lotsim.audit(file, points=4, **elsewhere).verdict == verdict


@pytest.mark.study
@pytest.mark.parametrize("file", ["mine.toml", "mine.py"])
def test_a_model_of_your_own_travels(elsewhere, file, tmp_path):
    text = (CATALOGUE / "carbon.toml").read_text().partition("[optimum]")
    (tmp_path / "mine.toml").write_text(
        text[0].replace("h * Q / 2", "h * Q") + text[2].partition("\n\n")[2]
    )
    (tmp_path / "beside.py").write_text("def half(x):\n    return x / 2\n")
    code = lotsim.new(tmp_path / "mine.py").read_text().replace("p.lot / 2,", "half(p.lot),")
    (tmp_path / "mine.py").write_text(
        code.replace("from math", "from beside import half\nfrom math")
    )
    fee = "K" if file.endswith("toml") else "order_cost"
    jobs = [
        partial(lotsim.sweep, vary={fee: [50, 60, 70, 80, 90]}, simulate=True),
        partial(lotsim.stress, cv=[0, 0.2], tune=False, replications=2, horizon=0.5),
        partial(lotsim.audit, points=8),
    ]
    for job in jobs:
        assert str(job(tmp_path / file, **elsewhere)) == str(job(tmp_path / file, workers=1))
