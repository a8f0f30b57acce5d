import datetime

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lotsim import InputError
from lotsim.inputs.numerals import read_numbers
from lotsim.inputs.sheets import read_grid


def cells(tmp_path, raw):
    (tmp_path / "t.csv").write_bytes(raw if isinstance(raw, bytes) else raw.encode())
    return [list(row.cells) for row in read_grid(tmp_path / "t.csv").rows]


@pytest.mark.parametrize(
    "text",
    [
        'name,cost\nCafé,"2,5"\n',
        "name;cost\r\nCafé;2,5\r\n;\r\n",
        "name\tcost\rCafé\t2,5",
        "sep=:\nname:cost\nCafé:2,5\n",
        '\n,,\n, "name" , cost,\n\n, Café\u00a0, "2,5" ,\n',
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_table_is_the_same_however_it_is_saved(tmp_path, text, encoding):
    assert cells(tmp_path, text.encode(encoding)) == [["name", "cost"], ["Café", "2,5"]]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Müller Größe", "cp1252"), ("Склад готовой продукции", "cp1251"), ("Café", "utf-16-le")],
)
def test_an_unmarked_encoding_is_guessed_aloud(tmp_path, name, encoding):
    with pytest.warns(UserWarning, match="not UTF-8"):
        assert cells(tmp_path, f"name,cost\n{name},2\n".encode(encoding))[1] == [name, "2"]


def test_one_column_keeps_its_decimal_commas(tmp_path):
    assert cells(tmp_path, "cost\n2,5\n3,5\n") == [["cost"], ["2,5"], ["3,5"]]


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        (b"\n \n", "no cells"),
        (b'a,b\n1,2\n"3,4\n5,6\n', "row 3"),
        (b"PK\x03\x04broken", "workbook"),
        (bytes(range(256)), "not a text file"),
    ],
)
def test_a_broken_file_is_refused(tmp_path, raw, message):
    with pytest.raises(InputError, match=message):
        cells(tmp_path, raw)


def test_a_workbook_keeps_types_and_row_numbers(tmp_path):
    book, path, day = openpyxl.Workbook(), tmp_path / "t.xlsx", datetime.date(2024, 2, 1)
    for name, value in (("Sales", 1.234), ("Old", 7)):
        sheet = book.create_sheet(name)
        sheet["B3"], sheet["C3"] = day, value
    book.save(path)
    with pytest.warns(UserWarning, match="'Sales', not Old"):
        (row,) = read_grid(path).rows
    assert (row.number, row.cells) == (3, (day, 1.234))
    assert read_grid(path, "Old").rows[0].cells[1] == 7
    with pytest.raises(InputError, match="did you mean 'Sales'"):
        read_grid(path, "Sale")


def numbers(*texts, **options):
    return list(read_numbers({f"row {n}": t for n, t in enumerate(texts, 1)}, **options).values())


@given(
    st.integers(-(10**12), 10**12),
    st.sampled_from([",.", ".,", " ,", "\u00a0,", "\u202f.", "'."]),
)
def test_a_written_number_reads_back(cents, marks):
    text = f"{cents / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert numbers(text) == [cents / 100]


def test_one_cell_settles_the_mark_for_the_rest():
    assert numbers("1,234", "2,5", "") == [1.234, 2.5, None]
    assert numbers("1,234", "0.125", "20%", "$5", "1E-3") == [1234, 0.125, 0.2, 5, 0.001]
    assert numbers("1.234", delimiter=",") == [1.234]
    assert numbers("1.234", decimal="comma") == [1234]


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        (["7", "1,234"], "row 2.*--decimal"),
        (["1.234"], "1.234 or 1234"),
        (["2,5", "2.5"], "row 2.*one way"),
        (["1,2,3"], "not a number"),
        (["12 5"], "not a number"),
        (["nan"], "not a number"),
        ([datetime.date(2024, 5, 2)], "not a number"),
    ],
)
def test_a_doubtful_number_is_refused(texts, message):
    with pytest.raises(InputError, match=message):
        numbers(*texts, delimiter=";")
