import datetime
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lotsim import InputError
from lotsim.inputs.history import read_history

PUBLIC = Path(__file__).parents[3] / "shared" / "data"
TILL = """\
2024-03-01,09:00,1,Bread
2024-03-02,09:10,2,Bread
2024-03-02,09:10,2,Bread
2024-03-02,11:00,3,Tea
2024-03-04,08:00,4,Bread
2024-03-05,08:00,5,Tea
"""


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("history") / "sales.csv"

    def call(text, **options):
        path.write_bytes(text.encode() if isinstance(text, str) else text)
        return read_history(path, **options)

    return call


def daily(*amounts, start=datetime.date(2024, 1, 1)):
    rows = (f"{start + datetime.timedelta(at)},{each}\n" for at, each in enumerate(amounts))
    return "date,units\n" + "".join(rows)


def told(history):
    return " ".join([*history.how, *history.warnings])


@pytest.mark.parametrize(
    ("name", "options", "periods", "total"),
    [
        ("monthly-car-sales", {}, 108, 1_576_272),
        ("BreadBasket_DMS", {"item": "Bread"}, 162, 3325),
        ("carparts", {"item": 21311636}, 51, 89),
        ("Daily_Demand_Forecasting_Orders", {"column": "Target (Total orders)"}, 60, 18_052.399),
    ],
)
def test_public_histories(name, options, periods, total):
    if not (path := PUBLIC / f"{name}.csv").exists():
        pytest.skip("the public histories are not here")
    values = read_history(path, **options).values
    assert (len(values), sum(values)) == (periods, pytest.approx(total, rel=1e-12))


@pytest.mark.parametrize(
    "text",
    [
        "month,units\n2024-01,1200\n2024-02,0\n2024-03,7.5\n",
        "2024-01,1200\n2024-02,0\n2024-03,7.5",
        "month,units\n2024-03,7.5\n2024-01,1200\n",
        "Absatz 2024\n\nMonat;Menge\nJan 2024;1.200\nFeb 2024;-\nMärz 2024;7,5\nSumme;1.207,5\n",
        'Sales\nDate,Qty\n31/01/2024,"1,200"\n29/02/2024,0\n31/03/2024,7.5\n,1207.5\nSource: us\n',
        "month,units\n,(pcs)\n2024-01,1200\n2024-02,0\n2024-03,7.5\n",
        "month,units\n,-\n2024-01,1200\n2024-02,0\n2024-03,7.5\n",
        "Part,202401,202402,202403\nA,1200,0,7.5\n",
        "Year,Month,Sales\n2024,Jan,1200\n2024,Feb,0\n2024,Mar,7.5\n",
        "period\tunits\n202401\t1200\n202402\tn/a\n202403\t7.5\n",
        "date,units,price\n45292,1200,3\n45323,0,3\n45352,7.5,3\n",
        "Part,Jan-24,Feb-24,Mar-24,Apr-24,Total\nA,1200,0,7.5,,1207.5\nTotal,1200,0,7.5,,1207.5\n",
    ],
)
def test_an_untidy_file_reads_as_the_clean_one(read, text):
    history = read(text)
    assert (history.values, history.period) == ((1200, 0, 7.5), "month")
    assert history.dates[0] == datetime.date(2024, 1, 1)


SPELLINGS = "%Y-%m-%d|%d/%m/%Y|%m/%d/%y|%d.%m.%Y|%Y%m%d|%d-%b-%y|%A, %B %d, %Y|%Y-%m-%dT08:30:00Z"


@given(
    st.dates(datetime.date(1970, 1, 1), datetime.date(2050, 1, 1)),
    st.lists(st.integers(0, 5000), min_size=32, max_size=45),
    st.sampled_from(SPELLINGS.split("|")),
    st.sampled_from([("day", 1), ("week", 7)]),
    st.randoms(use_true_random=False),
)
def test_what_is_written_reads_back(read, start, amounts, spelling, period, random):
    days = [start + datetime.timedelta(period[1] * at) for at in range(len(amounts))]
    rows = [f"{day:{spelling}};{amount}" for day, amount in zip(days, amounts, strict=True)]
    random.shuffle(rows)
    history = read("\n".join(["when;sold", *rows]))
    assert (history.values, history.dates) == (tuple(amounts), tuple(days))
    assert history.period_in("days") == period[1]


def test_a_till_log_spans_the_whole_file(read):
    bread = read(TILL, item="bread")
    assert bread.values == (1, 2, 0, 1, 0)
    assert "2024-03-03" in bread.warnings[0]
    assert read(TILL, item="Tea").values == (0, 1, 0, 0, 1)
    assert read(TILL, item="Tea", gaps="skip").values == (0, 1, 0, 1)
    assert read(TILL, item="Tea", column=3).values == (0, 3, 0, 0, 5)
    assert "--item" in told(read(TILL))


def test_items_may_head_the_columns(read):
    assert read("Date,1001,1002\n2024-01-01,1,5\n2024-01-02,2,6\n", item=1002).values == (5, 6)


def test_returns_cancel_earlier_sales_and_keep_the_total(read):
    history = read(daily(5, 3, -4, "(1)", 2))
    assert history.values == (3, 0, 0, 0, 2)
    assert "returns exceed sales in 2 days" in told(history)
    assert read(daily(-2, 5)).values == (0, 3)
    assert read(daily(5, 3, -4), returns="ignore").values == (5, 3, 0)


def test_partial_periods_are_named(read):
    text = daily(*[1] * 10, start=datetime.date(2024, 1, 7))  # A Sunday.
    kept, dropped = read(text, period="week"), read(text, period="week", partial="drop")
    assert (kept.values, dropped.values) == ((1, 7, 2), (7,))
    assert "2 weeks only partly covered" in kept.warnings[0]
    assert "with 3 units" in told(dropped)
    assert not read(daily(*[1] * 14), period="week").warnings


@pytest.mark.parametrize(
    ("text", "values", "words"),
    [
        (daily("", 4, "", 6, ""), (4, 0, 6), "2 blank days at the start or end"),
        (daily(*[2] * 6) + "2024-01-06,2\n", (2, 2, 2, 2, 2, 4), "remove any duplicates"),
        (daily(1, 2) + "Total,3\n", (1, 2), "row 4 as a total"),
        ("units\n3\n1\n4\n1\n9\n", (3, 1, 4, 1), "row 6 is the sum"),
        ("week,units\n1,5\n2,7\n4,3\n", (5, 7, 3), "nor counts up by one"),
        ("week,units\na,5\nb,7\nAverage,6\n", (5, 7), "row 4 as a total"),
        ("date,sku,units\n2024-01-01,1,5\n2024-01-01,2,7\n2024-01-01,2,1\n", (13,), "--item"),
        ("a;sold\nx;1.250\ny;2.500\nz;1300\n", (1.25, 2.5, 1300), "decimal point"),
    ],
)
def test_nothing_is_done_silently(read, text, values, words):
    history = read(text)
    assert history.values == values
    assert words in told(history)


@pytest.mark.parametrize(
    ("text", "flag", "options", "values"),
    [
        ("d,n\n01/02/2024,1\n01/03/2024,2\n", "--date-order", {"date_order": "mdy"}, (1, 2)),
        ("d;n\n2024-01;1.250\n2024-02;980\n", "--decimal", {"decimal": "comma"}, (1250, 980)),
        ("north,south\n5,2\n3,8\n", "--column", {"column": "South"}, (2, 8)),
        ("p,2024-01,2024-02,2024-03\nA,1,2,3\nB,4,5,6\n", "--item", {"item": "B"}, (4, 5, 6)),
        (
            "ordered,sent,qty\n2024-01-01,2024-01-03,1\n2024-01-02,2024-01-03,2\n",
            "--date-column",
            {"date_column": "sent"},
            (3,),
        ),
    ],
)
def test_an_ambiguity_names_the_flag_that_settles_it(read, text, flag, options, values):
    with pytest.raises(InputError, match=flag):
        read(text)
    assert read(text, **options).values == values


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (daily(1, "many", 3), {}, "row 3: 'many' is not a number"),
        (daily(1, 2, "many"), {}, "row 4: 'many' is not a number"),
        (daily(1, "1,200", 3), {}, "row 3: has more cells"),
        (daily(1, 2, 3).replace("01-01", "13-01"), {}, "row 2: '2024-13-01' is not a date"),
        (daily(1, -5), {}, "less than 0"),
        (TILL, {"item": "Bred"}, "did you mean 'Bread'"),
        ("month,units\n2024-01,1\n2024-02,2\n", {"period": "day"}, "cannot be split"),
        ("day,units\nJan-01,1\nJan-02,2\nJan-03,2\n", {}, "has no year"),
        ("p,2024-01,2024-02,2024-31,2024-04\nA,1,2,3,4\n", {}, "'2024-31' is not a date"),
    ],
)
def test_a_fault_is_refused(read, text, options, message):
    with pytest.raises(InputError, match=message):
        read(text, **options)


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Sales")
    for row in (["week", "part", "qty"], *([datetime.date(2024, 1, d), 7, d] for d in (5, 12, 26))):
        sheet.append(row)
    book.save(tmp_path / "sales.xlsx")
    history = read_history(tmp_path / "sales.xlsx", item="7")
    assert "read the sheet 'Sales'" in told(history)
    assert history.values == (5, 12, 0, 26)
    assert (history.period_in("year"), history.period_in("shift")) == (7 / 365, None)


WORDS = (
    "|||date|units|year|month|Total|Bread|0|1|2|7|-3|1,5|1.234|1e400|inf|n/a|-|²|Jan|2023|2024|"
    "2024-01-01|2024-01-02|2024-03-01|01/02/03|13/01/2024|Jan-98|2024-W53|Q1 2024|45000|"
    "09:00"
)
CELLS = st.sampled_from(WORDS.split("|")) | st.text(max_size=4)
OPTIONS = st.fixed_dictionaries(
    {},
    optional={
        "item": st.sampled_from(["Bread", "7", ""]),
        "column": st.sampled_from(["units", "1", "2"]),
        "date_column": st.sampled_from(["date", "1"]),
        "period": st.sampled_from(["day", "week", "fortnight", "month", "year"]),
        "gaps": st.just("skip"),
        "partial": st.just("drop"),
    },
)
TABLES = st.lists(st.lists(CELLS, max_size=5).map(";".join), max_size=7).map("\n".join)


@st.composite
def damaged(draw):
    wide = "part,2024-01,2024-02,2024-03\nBread,1,0,4\n7,2,,\n"
    text = draw(st.sampled_from([TILL, daily(3, 0, 4, 1, 5), wide]))
    rows = [line.split(",") for line in text.splitlines()]
    for _ in range(draw(st.integers(1, 3))):
        row = draw(st.sampled_from(rows))
        row[draw(st.integers(0, len(row) - 1))] = draw(CELLS)
    return "\n".join(map(";".join, rows))


@given(damaged() | TABLES | st.binary(max_size=40), st.just({}) | OPTIONS)
def test_any_file_is_read_or_refused(read, text, options):
    try:
        history = read(text, **options)
    except InputError as error:
        refusal = str(error)
    else:
        assert 0 <= min(history.values) <= max(history.values) < float("inf")
        return
    assert "sales.csv: " in refusal
