"""The dates that one cell can stand for."""

import datetime
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from lotsim.inputs.grid import Cell, text_of
from lotsim.inputs.history.periods import MONTH, QUARTER, WEEK, YEAR, Period

ORDERS = ("dmy", "mdy", "ymd")

# English, German, French, Spanish, Italian, Dutch and Portuguese. Any three or more of a name's
# first letters stand for it.
_MONTHS = (
    "january januar janner janvier enero gennaio januari janeiro",
    "february februar fevrier febrero febbraio februari fevereiro",
    "march marz mrz mars marzo maart mrt marco",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_MONTH_NUMBERS = {
    name[:length]: number
    for number, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_CLOCK = re.compile(
    r"(?:t|\b)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]\.?m\.?)? ?(?:z|utc|gmt|[a-z]{1,3}t)?"
    r" ?(?:[-+]\d\d:?(?:\d\d)?)?"
)
_FILLER = re.compile(
    r"\b(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?\b|\b(?:of|de|at)\b"
    r"|(?<=\d)(?:st|nd|rd|th|er)\b|^(?:w/[ce]|week (?:ending|commencing|starting|of))"
    r"|[年月日년월일]"
)


class Stamp(NamedTuple):
    """A day; or the first day of the week, month, quarter or year that was `stated`."""

    date: datetime.date
    stated: Period | None = None


def plain(cell: Cell) -> str:
    """Lower case, with no accents and single spaces: the form in which names are compared."""
    return cased(text_of(cell).casefold())


def cased(cell: Cell) -> str:
    """The same, but in its own case."""
    text = text_of(cell)
    if text.isascii():
        return " ".join(text.split())
    text = unicodedata.normalize("NFKD", text)
    bare = "".join(letter for letter in text if not unicodedata.combining(letter))
    return " ".join(unicodedata.normalize("NFC", bare).split())


def month_number(cell: Cell) -> int | None:
    """From 1 to 12, if the cell is a month's name or its first letters, in a known language."""
    return _MONTH_NUMBERS.get(plain(cell).rstrip("."))


@lru_cache(maxsize=8192)
def stamps(cell: Cell, coded: bool = False) -> dict[str, Stamp]:
    """The cell's date under each order of day, month and year that makes sense of it.

    With `coded`, a bare number is a date too: 2024, 202401, or a spreadsheet's count of days.
    """
    if isinstance(cell, datetime.date):
        day = datetime.date(cell.year, cell.month, cell.day)
        return dict.fromkeys(ORDERS, Stamp(day)) if 1800 <= day.year < 2200 else {}
    text = _FILLER.sub(" ", _CLOCK.sub(" ", plain(cell))).strip(" ,")
    if len(text) > 40 or not re.fullmatch(r"[a-z0-9 ,./'’–-]+", text):
        return {}
    found = {}
    for order in ORDERS:
        try:
            stamp = _number(text, coded) or _words(text, order)
        except ValueError:
            continue
        if stamp and 1800 <= stamp.date.year < 2200:
            found[order] = stamp
    return found


def _number(text: str, coded: bool) -> Stamp | None:
    if re.fullmatch(r"(19|20)\d{6}", text):
        return _day(text[:4], text[4:6], text[6:])
    if not coded:
        return None
    if re.fullmatch(r"(19|20)\d\d", text):
        return Stamp(datetime.date(int(text), 1, 1), YEAR)
    year_first = re.fullmatch(r"((?:19|20)\d\d)\.?(\d\d)", text)
    if year_first:
        return _month(year_first[1], year_first[2])
    month_first = re.fullmatch(r"(\d\d?)\.((?:19|20)\d\d)", text)
    if month_first:
        return _month(month_first[2], month_first[1])
    day_count = re.fullmatch(r"([2-6]\d{4})(?:[.,]\d+)?", text)
    if day_count:
        return Stamp(datetime.date(1899, 12, 30) + datetime.timedelta(int(day_count[1])))
    if re.fullmatch(r"1\d{9}(\d{3})?", text):
        return Stamp(datetime.datetime.fromtimestamp(int(text[:10]), datetime.UTC).date())
    return None


def _words(text: str, order: str) -> Stamp | None:
    parts = re.findall(r"\d+|[a-z]+", text)
    names = [part for part in parts if part.isalpha()]
    numbers = [part for part in parts if part.isdigit()]
    if len(names) == 1:
        return _named(names[0], numbers, parts[0].isalpha())
    if names or re.fullmatch(r"-?\d*[., ]?\d*|-?\d{1,3}([.,' ]\d{3})+([.,]\d*)?", text):
        return None
    if len(numbers) == 2 and sorted(map(len, numbers)) in ([1, 4], [2, 4]):
        return _month(*sorted(numbers, key=len, reverse=True))
    if len(numbers) != 3:
        return None
    first, second, third = numbers
    if len(first) == 4 or (order == "ymd" and len(third) <= 2):
        return _day(first, second, third)
    if order == "ymd":
        return None
    return _day(third, second, first) if order == "dmy" else _day(third, first, second)


def _named(name: str, numbers: list[str], leads: bool) -> Stamp | None:
    month = _MONTH_NUMBERS.get(name)
    if month:
        if len(numbers) == 1:
            return _month(numbers[0], month)
        if len(numbers) == 2:
            day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
            return _day(year, month, day)
    if len(numbers) != 2:
        return None
    part, year = numbers if leads and len(numbers[0]) < 4 else numbers[::-1]
    if name in ("w", "wk", "week", "kw", "cw") and len(part) <= 2:
        return Stamp(datetime.date.fromisocalendar(_year(year), int(part), 1), WEEK)
    if name in ("q", "qtr", "quarter") and len(part) == 1:
        return Stamp(datetime.date(_year(year), 3 * int(part) - 2, 1), QUARTER)
    return _month(year, part) if name == "m" else None


def _year(text: str) -> int:
    if len(text) == 4:
        return int(text)
    if len(text) != 2:
        raise ValueError(text)
    century = 2000 if int(text) < 60 else 1900
    return century + int(text)


def _day(year: str, month: str | int, day: str) -> Stamp:
    if len(str(month)) > 2 or len(day) > 2:
        raise ValueError(day)
    return Stamp(datetime.date(_year(year), int(month), int(day)))


def _month(year: str, month: str | int) -> Stamp:
    return Stamp(_day(year, month, "1").date, MONTH)
