import csv
import math
from pathlib import Path

import pytest

import lotsim
from lotsim.commands.reproduce import function as verb
from validation.papers import two_echelon, vmi
from validation.papers.figure import Figure, Status, checked

FIGURES = [
    checked("Table 1", "a: cost", 10.5, 10.5001, 0.01),
    checked("Table 1", "a: size", 3, 4, 0.01, "A slip."),
    checked("Table 1", "b: cost", 11.5, 11.5, 0.01),
    checked("Table 1", "b: size", 5, 6, 0.01, "A slip."),
    Figure("Text", "time", 7, math.nan, Status.IMPOSSIBLE, "No machine is named."),
]


@pytest.fixture
def _small_papers(monkeypatch):
    monkeypatch.setattr(verb, "python_names", lambda: ["two-echelon", "vmi", "eoq"])
    monkeypatch.setattr(vmi, "figures", lambda: FIGURES)
    monkeypatch.setattr(two_echelon, "figures", lambda: FIGURES[:1])


def test_a_real_paper_gives_json_csv_and_a_plot(cli):
    command = cli("reproduce two-echelon --json --csv out.csv --plot out.svg")
    assert command.status == 0
    figures = command.json["figures"]
    claims = [each["status"] for each in figures if each["section"].startswith("Claims")]
    assert claims == [*["not reproduced"] * 2, *["reproduced"] * 2, "not reproduced"]
    rows = list(csv.DictReader(Path("out.csv").read_text().splitlines()))
    assert [float(row["ours"]) for row in rows] == [
        each["ours"] for each in (*figures, *command.json["studies"])
    ]
    assert (len(figures), len(command.json["studies"])) == (7, 30)
    assert sum(command.json["counts"].values()) == 7
    assert "lead_time" in Path("out.svg").read_text()


def test_a_printed_figure_counts_once_and_a_fitted_one_is_not_reproduced():
    found = lotsim.reproduce("vmi")
    # Seven numbers in each of 64 rows, the 33 of the z-test, and the conclusion.
    assert sum(found.counts.values()) == 7 * 64 + 33 + 1
    assert sum("B.penalty 12" in each.section for each in found.studies["vmi"]) == 21
    (figures,) = lotsim.reproduce("deterioration").figures.values()
    fitted = [each.status for each in figures if "no independent check" in each.cause]
    assert fitted == [Status.IMPOSSIBLE] * 4


@pytest.mark.usefixtures("_small_papers")
def test_one_paper_shows_every_figure_and_each_cause_once(cli):
    command = cli("reproduce vmi")
    assert command.status == 0
    lines = [" ".join(line.split()) for line in command.out.splitlines()]
    assert lines[0] == "vmi: 5 results; 2 reproduced, 2 not reproduced, 1 impossible to check"
    assert lines[lines.index("a printed 10.5 3") + 1] == "ours 10.5 !4"
    assert "time 7 n/a impossible to check" in lines
    assert command.out.count("A slip.") == command.out.count("No machine is named.") == 1


@pytest.mark.usefixtures("_small_papers")
def test_with_no_model_every_paper_is_found_and_summed_up():
    shares = []
    result = lotsim.reproduce(progress=shares.append)
    assert list(result.figures) == ["two-echelon", "vmi"]
    assert result.counts == {"reproduced": 3, "not reproduced": 2, "impossible to check": 1}
    assert shares[-1] == 1
    assert "Table 1 2 2" in [" ".join(line.split()) for line in str(result).splitlines()]


@pytest.mark.usefixtures("_small_papers")
def test_a_model_file_only_names_the_paper(cli):
    cli("new vmi -o mine.toml")
    command = cli("reproduce mine.toml --json")
    assert (command.status, command.json["model"]) == (0, "vmi")
    assert "only its model is used" in command.err


@pytest.mark.parametrize(
    ("name", "message"), [("eoq", "eoq has no paper"), ("vmj", "'vmi'"), ("shop", "name a model")]
)
def test_what_has_no_paper_is_refused(cli, name, message):
    command = cli(f"reproduce {name}")
    assert (command.status, command.out) == (2, "")
    assert message in command.err
