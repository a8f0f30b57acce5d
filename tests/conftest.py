import gc
import json
import os
import shlex
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

# Hypothesis also draws on the constants of whichever of our modules happen to be imported, so the
# seeded examples would change with the order of the tests.
providers._get_local_constants = lambda *_: providers.Constants()

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=int(os.environ.get("LOTSIM_EXAMPLES", 30)),
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# With every library loaded, Python's frequent collections are slow, and free little.
gc.set_threshold(50_000, 20, 20)


class Command(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not strict JSON")

        return json.loads(self.out, parse_constant=refuse)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs a command line in an empty folder."""
    from lotsim.cli import main

    monkeypatch.chdir(tmp_path)

    def call(line):
        with pytest.raises(SystemExit) as stop:
            main(shlex.split(line))
        return Command(stop.value.code, *capsys.readouterr())

    return call
