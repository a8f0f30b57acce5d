"""`--vary` has one grammar, whichever command reads it."""

import pytest

import lotsim
from lotsim.inputs.vary import Listed, Percentage, Span, parse_variation


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("1,2.5,5", Listed((1, 2.5, 5))),
        ("[1, 2.5, 5]", Listed((1, 2.5, 5))),
        ("[.5, inf]", Listed((0.5, float("inf")))),
        ("7", Listed((7,))),
        ("lost,backorder", Listed(("lost", "backorder"))),
        ('["a, b", "c:d"]', Listed(("a, b", "c:d"))),
        ("[{ mean = 1 }, [2, 3]]", Listed(({"mean": 1}, [2, 3]))),
        ("1:40", Span(1, 40)),
        ('"1:40"', Span(1, 40)),
        ("10:20:30", Span(10, 20, 30)),
        (" -1e1 : 1_000. ", Span(-10.0, 1000.0)),
        ("5:5", Span(5, 5)),
        *((f"{sign}40%", Percentage(0.4)) for sign in ("", "±", "+-", "-+", "+/-")),
        ("2.5 %:5", Percentage(0.025, 5)),
    ],
)
def test_a_spelling(text, meaning):
    assert repr(parse_variation(text, "key")) == repr(meaning)  # 1 is not 1.0.


def tried(cli, command, text):
    given = f"eoq --set order_cost=50 --vary {text}"
    if command == "sweep":
        return {row["order_cost"] for row in cli(f"sweep {given} --json").json["rows"]}
    import pandas as pd

    assert cli(f"audit {given} --points 24 --csv points.csv").status == 0
    return set(pd.read_csv("points.csv")["order_cost"])


@pytest.mark.parametrize("command", ["sweep", "audit"])
@pytest.mark.parametrize("text", ["40,50,60", "[40,50,60]", "40:60:3", "±20%:3"])
def test_every_spelling_gives_the_same_values(cli, command, text):
    assert tried(cli, command, f"order_cost={text}") == {40, 50, 60}


@pytest.mark.parametrize(
    ("text", "shown"),
    [("80,100,120", "80, 100, 120"), ("80:120:3", "80, 100, 120"), ("20%", "80.0:120.0")],
)
def test_a_search_takes_them_too(cli, text, shown):
    found = cli(f"optimize eoq --policy lot_size=100 --vary lot_size={text} --budget 20 --json")
    assert found.json["ranges"] == {"lot_size": shown}
    again = lotsim.optimize("eoq", policy={"lot_size": 100}, vary={"lot_size": text}, budget=20)
    assert again.policy == found.json["policy"]


@pytest.mark.parametrize(
    "command",
    ["sweep eoq --vary order_cost", "audit eoq --vary order_cost", "optimize eoq --vary lot_size"],
)
@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1:x", "is not a range"),
        ("1:5:1", "not a number of points"),
        ("1,000", "drop the thousands marks"),
        ("[]", "there are no values"),
        ("1-5", "'1-5' is not a number"),
        ("1:5:999999999", "over the limit"),
    ],
)
def test_every_command_refuses_a_slip_alike(cli, command, text, words):
    status, out, err = cli(f"{command}={text}")
    assert (status, out) == (2, "")
    assert words in err
