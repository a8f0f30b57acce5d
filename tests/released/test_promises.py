"""What was released still works: its names, flags, keys and statuses, and its files' numbers."""

import json
import tomllib
from collections import defaultdict
from pkgutil import resolve_name

import pytest

from tests.released import record

RELEASES = ["7d0fc26", "8847661"]


def released(release, name):
    return json.loads((record.HERE / release / f"{name}.json").read_text())


def promised(name):
    """Each entry of these records, with what every release that has it says of it."""
    entries = defaultdict(list)
    for release in RELEASES:
        for key, each in released(release, name).items():
            entries[key].append(each)
    return dict(entries)


FIGURES = promised("figures")


def broken_calls(old, new):
    """The ways in which a call that fitted the `old` parameters would not fit the `new`."""
    now = {each["name"]: each for each in new}
    faults = [f"{each['name']} changed" for each in old if now.get(each["name"]) != each]
    was, ordered = ([p["name"] for p in each if "POSITIONAL" in p["kind"]] for each in (old, new))
    faults += ["the order changed"] * (ordered[: len(was)] != was)
    added = (each for each in new if each["name"] not in {p["name"] for p in old})
    return faults + [
        f"{each['name']} is new and required"
        for each in added
        if "default" not in each and not each["kind"].startswith("VAR")
    ]


def breaks(old, new, path=""):
    """What `new` has lost or changed of `old`. It may have more."""
    if path.endswith("/parameters") and isinstance(old, list):
        return [f"{path}: {fault}" for fault in broken_calls(old, new)]
    if not isinstance(old, dict):
        return [] if old == new else [f"{path}: {old!r} became {new!r}"]
    return [
        fault
        for key, each in old.items()
        for fault in (breaks(each, new[key], f"{path}/{key}") if key in new else [f"{key} is gone"])
    ]


@pytest.mark.parametrize("release", RELEASES)
def test_every_public_name_takes_what_it_took(release):
    old, new = released(release, "names"), record.names()
    for name, was in old.items():
        # A key that was required may have a default now.
        for key, (alias, default) in was.get("fields", {}).items():
            if default == "PydanticUndefined" and key in new[name]["fields"]:
                was["fields"][key] = [alias, new[name]["fields"][key][1]]
    assert breaks(old, new) == []
    for name, was in old.items():
        added = new[name].get("fields", {}).keys() - was.get("fields", {}).keys()
        assert not any(resolve_name(name).model_fields[key].is_required() for key in added)


@pytest.mark.parametrize("release", RELEASES)
def test_every_flag_is_as_it_was(release):
    old, new = released(release, "flags"), record.flags()
    for name, flags in old.items():
        for flag in flags.keys() & new[name].keys():
            flags[flag]["repeatable"] |= new[name][flag]["repeatable"]  # It may have become so.
    assert breaks(old, new) == []
    for name in old:
        assert not any(new[name][flag]["required"] for flag in new[name].keys() - old[name].keys())


@pytest.mark.parametrize("expression", promised("attributes"))
def test_a_result_keeps_its_attributes(expression):
    new = record.attributes(expression)
    for old in promised("attributes")[expression]:
        assert breaks(old, new) == []


@pytest.mark.parametrize("line", promised("shapes"))
def test_a_command_keeps_its_exit_status_and_its_keys(line):
    new = record.shape(line)
    for old in promised("shapes")[line]:
        assert breaks(old, new) == []


def assert_same_figures(line, flags=""):
    new = record.figures(f"{line} {flags}")
    tolerance = 1e-6 if line in record.SOLVED else 1e-9
    for old in FIGURES[line]:
        assert {key: new.get(key, "gone") for key in old} == {
            key: pytest.approx(each, rel=tolerance, abs=1e-12) if isinstance(each, float) else each
            for key, each in old.items()
        }


@pytest.mark.parametrize("line", FIGURES)
def test_a_stored_file_gives_the_numbers_that_it_gave(line):
    assert_same_figures(line, "--engine simpy" if line.startswith("run") else "")


@pytest.mark.parametrize(
    "name", ["shop", "warehouse", "plant", "money", "patterns", "endless", "calendars", "ages"]
)
def test_the_compiled_engine_gives_them_too(name):
    assert_same_figures(f"run {name}.toml --seed 3 --replications 2", "--engine compiled")


def test_the_stored_files_use_every_released_key():
    texts = (path.read_text() for path in record.FILES.glob("*.toml"))
    used = {key.rpartition(".")[2] for text in texts for key in record.keys_in(tomllib.loads(text))}
    keys = {
        alias or key
        for name, each in released(RELEASES[-1], "names").items()
        if name.startswith("sim.")
        for key, (alias, _) in each.get("fields", {}).items()
    }
    assert keys - used == {"processes", "rule"}  # Only Python can give these.


def test_a_changed_number_is_noticed():
    with pytest.raises(AssertionError):
        assert_same_figures(
            "run endless.toml --seed 3 --replications 2", "--set money.discount_rate=0.30000001"
        )


@pytest.mark.parametrize(
    "new",
    [
        lambda a, *, c=2: None,
        lambda b, a=1, *, c=2: None,
        lambda a, b=0, *, c=2: None,
        lambda a, *, b=1, c=2: None,
        lambda a, b=1, *, c=2, d: None,
        lambda a, d=0, b=1, *, c=2: None,
    ],
)
def test_a_changed_signature_is_noticed(new):
    old = record.describe("f", lambda a, b=1, *, c=2: None)
    assert breaks(old, record.describe("f", new))
    assert not breaks(old, record.describe("f", lambda a, b=1, e=0, *, d=3, c=2: None))
