"""Sales files as shops keep them. Every total here is added up by hand."""

import datetime
import gzip
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lotsim
from lotsim import InputError
from lotsim.inputs import delimited
from lotsim.inputs.history import read_history

MONTHS = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"
YEAR = ",".join(map(str, range(10, 22)))
DAYS = [f"2024-01-0{day}" for day in range(1, 7)]
STORES = "date,store,item,sales\n" + "".join(
    f"{day},1,71,10\n{day},2,71,30\n{day},1,72,5\n{day},2,72,7\n" for day in DAYS
)
NUMBERED = "Store,Date,Sales\n" + "".join(
    f"{n},{day},{10 * n}\n" for day in DAYS for n in (1, 2, 3)
)
ORDERS = "Order Date,SKU,Status,Qty\n" + "".join(
    f"{day},MUG,{'Cancelled,100' if at % 3 == 1 else 'Shipped,10'}\n{day},JUG,Shipped,4\n"
    for at, day in enumerate(DAYS)
)
WIDE = "id,item_id,store_id,d_1,d_2,d_3,d_4\nA1,A,N1,1,0,2,1\nA2,A,N2,3,1,0,2\nB1,B,N1,5,5,5,5\n"
UNDATED = "Date,Order_Demand\n" + "".join(f"{day},100\n" for day in DAYS[:5]) + "NA,50\n"
ISSUES = "Posting Date,Material,Quantity\n" + "".join(
    f"{day},M-1,-{5 + at}\n" for at, day in enumerate(DAYS)
)
CASES = "date,item,units\n" + "".join(f"{day},ab1,1\n{day},AB1,10\n" for day in DAYS)
FIRST = "date,units\n2024-01-01,5\n2024-01-02,6\n2024-01-03,7\n"
SECOND = "units,date\n8,2024-01-04\n9,2024-01-05\n"


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(text, name="sales.csv"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_bytes(text.encode() if isinstance(text, str) else text)
    return name


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, (start, step, amounts) in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "old" else "visible"
        sheet.append(["Date", "Quantity"])
        for at, amount in enumerate(amounts):
            sheet.append(
                [datetime.date(2024, 1, 1) + datetime.timedelta(start + step * at), amount]
            )
    return book


@pytest.mark.parametrize(
    ("text", "flags", "periods", "total", "warning"),
    [
        (STORES, "--item 71", 6, 240, "column 'store'"),
        (STORES, "--item 71 --where store=1", 6, 60, None),
        (STORES, "--where store=2 --where item=72", 6, 42, None),
        (
            STORES.replace(",2,", ",2.0,").replace(",71,", ",7.1E+01,"),
            "--item 71 --where store=2",
            6,
            180,
            None,
        ),
        (NUMBERED, "", 6, 360, "column 'Store'"),
        (NUMBERED, "--where Store=1 --where Store=3", 6, 240, None),
        (ORDERS, "--item MUG", 6, 240, "'Status' are read together; choose with --where Status=Sh"),
        (ORDERS, "--item MUG --where Status=Shipped", 6, 40, None),
        (f"Sku,{MONTHS.lower()}\nAB-1,{YEAR}\n", "--period quarter", 4, 186, None),
        (f"Year,{MONTHS}\n2021,{YEAR}\n2022,{YEAR}\n2023,{YEAR}\n", "", 36, 558, None),
        (WIDE, "--item A", 4, 10, "column 'store_id'"),
        (UNDATED, "", 5, 500, "left out row 7, with no date"),
        (ISSUES, "", 6, 45, "negative"),
        (gzip.compress(FIRST.encode(), mtime=0), "", 3, 18, None),
        (CASES, "--item AB1", 6, 60, "ab1"),
        (CASES, "--item ab1", 6, 6, "AB1"),
    ],
    ids=lambda each: "" if isinstance(each, bytes) or "\n" in str(each) else None,
)
def test_ordinary_shapes(cli, text, flags, periods, total, warning):
    found = cli(f"demand {saved(text)} {flags} --json").json
    assert (found["periods"], found["total"]) == (periods, total)
    warnings = " ".join(each for each in found["warnings"] if each.startswith("sales.csv"))
    assert warning in warnings if warning else not warnings


def test_items_with_no_code_go_by_their_names():
    text = "Code,Kind,Jan 2023,Feb 2023,Mar 2023\n,Hats,1,2,3\n,Caps,2,3,4\n,Wigs,4,5,6\n"
    with pytest.raises(InputError, match="Hats, Caps, Wigs"):
        read_history(saved(text + "441,Boots,7,8,9\n442,Clogs,7,8,9\n"))
    assert read_history("sales.csv", item="Caps").values == (2, 3, 4)


def test_several_sheets_are_one_history(cli):
    workbook(January=(0, 1, [10] * 31), February=(31, 1, [20] * 29)).save("a.xlsx")
    found = cli("demand a.xlsx --sheet January --sheet February --json").json
    assert (found["periods"], found["total"]) == (60, 890)


def test_a_hidden_sheet_is_passed_over():
    workbook(old=(0, 7, [99] * 10), new=(0, 7, [10, 11, 12, 13, 14] * 6)).save("a.xlsx")
    found = read_history("a.xlsx")
    assert (len(found.values), found.period, sum(found.values)) == (30, "week", 360)
    assert sum(read_history("a.xlsx", sheet="old").values) == 990


def test_an_impossible_date_is_refused(cli):
    book = workbook(Sheet=(0, 7, [1, 2, 3, 4]))
    book["Sheet"]["A3"].value = -1e20
    book.save("a.xlsx")
    refused = cli("demand a.xlsx")
    assert (refused.status, len(refused.err.splitlines())) == (2, 1)
    assert "a.xlsx" in refused.err


def test_a_table_pasted_with_its_fence():
    table = saved("```csv\nname,demand_rate,order_cost\nnorth,1200,40\nsouth,800,65\n```\n")
    assert len(lotsim.sweep("eoq", table=table).rows) == 2


def test_files_a_folder_and_an_archive_are_one_history():
    files = [saved(FIRST, "shop/week 9.csv"), saved(SECOND, "shop/week 10.csv")]
    with zipfile.ZipFile("shop.zip", "w") as archive:
        for name in files:
            archive.write(name)
    for paths in (files, files[::-1], "shop", "shop.zip"):
        found = read_history(paths)
        assert (found.values, found.warnings) == ((5, 6, 7, 8, 9), ())


def test_files_that_do_not_fit_together_are_reported():
    first = saved(FIRST)
    both = read_history([first, saved("date,units\n2024-01-03,1\n2024-01-04,2\n", "b.csv")])
    assert both.values == (5, 6, 8, 2)
    assert "sales.csv and b.csv share 1 date from 2024-01-03" in " ".join(both.warnings)
    with pytest.raises(InputError, match="given twice"):
        read_history([first, f"./{first}"])
    with pytest.raises(InputError, match=r"c\.csv has the columns"):
        read_history([first, saved(STORES, "c.csv")])


def test_parquet_needs_its_extra(monkeypatch):
    pytest.importorskip("pyarrow")
    pd.read_csv(saved(STORES), parse_dates=["date"]).to_parquet("a.parquet")
    assert read_history("a.parquet", item=72, where={"store": 2}).values == (7,) * 6
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match="extra 'parquet'"):
        read_history("a.parquet")


@pytest.mark.parametrize(
    ("heading", "encoding"), [("فروش", "cp1256"), ("satış", "cp1254"), ("销量", "gbk")]
)
def test_a_stated_encoding(heading, encoding):
    file = saved(FIRST.replace("units", heading).encode(encoding))
    assert read_history(file, encoding=encoding, column=heading).values == (5, 6, 7)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--where stor=1", "did you mean 'store'"),
        ("--where store=9", "9"),
        ("--where store", "write it as store=1"),
        ("--encoding klingon", "--encoding"),
        ("--by colour", "no column 'colour'"),
    ],
)
def test_bad_flags(cli, flags, message):
    refused = cli(f"demand {saved(STORES)} {flags}")
    assert (refused.status, len(refused.err.splitlines())) == (2, 1)
    assert message in refused.err


def test_a_scenario_chooses_rows_and_names_several_files():
    def values(**keys):
        demand = {"kind": "history", **keys}
        scenario = lotsim.load({"time": {"horizon": 1}, "stock": {"shop": {"demand": demand}}})
        return scenario.stock["shop"].demand.values

    assert values(file=[saved(FIRST, "a.csv"), saved(SECOND, "b.csv")]) == (5, 6, 7, 8, 9)
    assert values(file=saved(STORES), item=71, where={"store": 2}) == (30,) * 6
    with pytest.warns(UserWarning, match='choose with where = { "store" = "1" }'):
        assert values(file="sales.csv", item=71) == (40,) * 6


def test_stress_chooses_rows(cli):
    command = f"stress eoq --history {saved(ORDERS)} --item MUG --no-tune --replications 2 --json"
    assert "'Status' are read together" in cli(command).out
    assert "Only rows with Shipped" in cli(f"{command} --where Status=Shipped").out


def test_a_flag_that_is_given_twice(cli):
    twice = cli(f"demand {saved(STORES)} --item 71 --item 72 --where store=1 --json")
    assert "--item: given 2 times; only the last is used" in twice.err
    assert twice.json["total"] == 30
    assert "--form: given 2 times" in cli("solve eoq --form published --form published").err


def test_from_a_till_log_to_a_lot_for_every_item(cli):
    items = cli(f"demand {saved(STORES)} --by item --csv items.csv --plot a.png --json").json[
        "items"
    ]
    assert [(each["name"], each["total"]) for each in items] == [("71", 240), ("72", 72)]
    rows = cli("sweep eoq --table items.csv --set order_cost=73 --set holding_cost=10 --csv b.csv")
    assert rows.status == 0
    lots = [(2 * 365 * daily * 73 / 10) ** 0.5 for daily in (40, 12)]
    assert list(pd.read_csv("b.csv")["policy.lot_size"]) == pytest.approx(lots)


def test_the_pattern_of_each_item():
    series = {
        "smooth": [9, 10, 11, 10],
        "erratic": [1, 30, 2, 1],
        "intermittent": [0, 5, 0, 6],
        "lumpy": [0, 1, 0, 40],
    }
    dates = pd.date_range("2024-01-01", periods=24, name="date")
    frame = pd.DataFrame({name: each * 6 for name, each in series.items()}, dates)
    frame.melt(var_name="item", value_name="units", ignore_index=False).to_csv("a.csv")
    found = lotsim.demand("a.csv", by="item")
    assert isinstance(found, lotsim.DemandTable)
    assert {name: each.pattern for name, each in found.items.items()} == {e: e for e in series}


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S", "%d/%m/%Y %I:%M %p", "%Y-%m-%dT%H:%M+01:00"])
def test_a_large_log_agrees_with_pandas(form):
    random = np.random.default_rng(0)
    seconds = pd.to_timedelta(np.sort(random.integers(0, 40 * 86400, 6000)), "s")
    times, amounts = pd.Timestamp("2024-01-01") + seconds, random.integers(1, 9, 6000)
    frame = pd.DataFrame({"time": times.strftime(form), "item": "Mug, blue", "quantity": amounts})
    total = pd.DataFrame({"time": ["Total"], "item": "", "quantity": amounts.sum()})
    pd.concat([frame[:3000], total, frame[3000:]]).to_csv("a.csv", index=False)
    shares = []
    found = read_history("a.csv", progress=shares.append)
    assert list(found.values) == list(frame["quantity"].groupby(times.date).sum())
    assert shares[-1] == 1


CELLS = st.sampled_from(
    ["", "7", " 7 ", "007", "1.5", "NA", "é", '"a,b"', '"a""b"', 'a"b', '"a\nb"']
)


@settings(max_examples=60)
@given(st.lists(st.lists(CELLS, max_size=4), min_size=1, max_size=6))
def test_the_fast_reader_agrees_with_the_strict_one_or_declines(rows):
    text = "a,b,c\n" + "\n".join(map(",".join, rows))
    fast = delimited._by_column(text.encode(), ",", 3, lambda share: None)
    assert fast is None or list(fast) == list(delimited._by_row(text, ",", "a.csv"))
    assert fast is not None or '"a\nb"' in text or max(map(len, rows)) > 3


def test_a_table_gives_the_value_that_a_setting_calls_for():
    table = saved("name,demand_mean,demand_sd\na,100,10\nb,100,20\n")
    given = {"distribution": "normal", "price": 10, "unit_cost": 2, "salvage_value": 0}
    rows = lotsim.sweep("newsvendor", table=table, overrides=given).rows
    assert [row["policy.quantity"] for row in rows] == pytest.approx([108.416, 116.832], abs=1e-3)
    with pytest.raises(InputError, match="demand_sd"):
        lotsim.sweep("newsvendor", table=saved("demand_mean,demand_sd\n9,1\n9,\n"), overrides=given)


@pytest.mark.parametrize("twin", ["AB1", "ab1."])
def test_items_that_may_be_one_are_named(twin):
    found = lotsim.demand(saved(CASES.replace("AB1", twin)), by="item")
    assert [each.total for each in found.items.values()] == [60, 6]
    assert "differ only in case or a mark" in found.warnings[0]


def test_each_item_of_the_sample_log_has_its_own_total():
    file = Path(__file__).parents[2] / "examples" / "till.csv"
    found = {name: each.total for name, each in lotsim.demand(file, by="item").items.items()}
    assert found == pd.read_csv(file).groupby("item")["quantity"].sum().to_dict()


def test_the_table_scales_the_mean_and_the_variance_to_the_unit():
    # A day has a mean of 6 and a standard deviation of 1.
    file = saved("date,item,units\n2024-01-01,A,5\n2024-01-02,A,6\n2024-01-03,A,7\n")
    (row,) = lotsim.demand(file, by="item", unit="week").to_dict()["items"]
    assert (row["demand_mean"], row["demand_sd"]) == pytest.approx((42, 7**0.5))
