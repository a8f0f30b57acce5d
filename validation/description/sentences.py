"""Sentences whose values stay apart from their words, so that like stocks can share them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

_MOST_LISTED, _FEWEST_ALIKE, _MOST_GROUPS = 6, 3, 10
_LONGEST_LIST, _LONGEST_SYMBOL = 14, 60


class Value(NamedTuple):
    """A number, a name or a list, and the `symbol` by which the user's file knows it."""

    value: Any
    symbol: str | None = None

    def __str__(self) -> str:
        return _with_symbol(self.symbol, shown(self.value))


class Sentence(NamedTuple):
    """Words and values, under a subject such as "Demand".

    It `is_of_one` of several tables, such as lanes, if it stands under a label.
    """

    subject: str
    parts: tuple[str | Value, ...]
    is_of_one: bool = False


class Assumption(NamedTuple):
    """All that is said on one subject of some like `stocks`; with none, of the whole system."""

    stocks: tuple[str, ...]
    subject: str
    text: str


def shown(value: Any) -> str:
    """A value for a sentence. A number has no commas, since a list of them has."""
    if isinstance(value, tuple):
        more = f", ... ({len(value)} in all)" if len(value) > _LONGEST_LIST else ""
        return f"[{', '.join(map(shown, value[:_LONGEST_LIST]))}{more}]"
    if isinstance(value, int | float):
        return f"{value + 0.0:.0f}" if 1e5 <= abs(value) < 1e15 else f"{value + 0.0:.5g}"
    return str(getattr(value, "__name__", value))


def listed(names: Sequence[str], last: str = " and ") -> str:
    """As `a, b and c`; of a long list, only the start."""
    if len(names) > _MOST_LISTED:
        return f"{', '.join(names[:3])} and {len(names) - 3} more"
    return last.join(filter(None, [", ".join(names[:-1]), names[-1]]))


def of_like_stocks(by_stock: Mapping[str, Sequence[Sentence]]) -> Iterator[Assumption]:
    """Stocks whose sentences differ only in their values are described together."""
    alike: dict[Any, list[str]] = {}
    for name, sentences in by_stock.items():
        words = [[part for part in each.parts if isinstance(part, str)] for each in sentences]
        alike.setdefault(repr(words), []).append(name)
    groups: list[list[str]] = []
    for names in alike.values():
        groups += [names] if len(names) >= _FEWEST_ALIKE else [[name] for name in names]
    for names in groups[:_MOST_GROUPS]:
        yield from joined(names, [by_stock[name] for name in names])
    rest = tuple(name for names in groups[_MOST_GROUPS:] for name in names)
    if rest:
        yield Assumption(rest, "Others", "These differ from all the above, and are not listed.")


def joined(stocks: Sequence[str], each_has: Sequence[Sequence[Sentence]]) -> Iterator[Assumption]:
    """One assumption for each subject, from the same sentences with each stock's own values."""
    texts: dict[str, list[str]] = {}
    for same in zip(*each_has, strict=True):
        columns = zip(*(each.parts for each in same), strict=True)
        texts.setdefault(same[0].subject, []).append("".join(map(_merged, columns)))
    return (Assumption(tuple(stocks), subject, " ".join(said)) for subject, said in texts.items())


def _merged(parts: Sequence[str | Value]) -> str:
    values = [each for each in parts if isinstance(each, Value)]
    if len(set(map(str, parts))) == 1:
        return str(parts[0])
    symbol = values[0].symbol if len({each.symbol for each in values}) == 1 else None
    numbers = [each.value for each in values if isinstance(each.value, int | float)]
    if len(numbers) == len(values) > _MOST_LISTED:
        return _with_symbol(symbol, f"({shown(min(numbers))} to {shown(max(numbers))})")
    texts = [shown(each.value) if symbol else str(each) for each in values]
    return _with_symbol(symbol, f"({listed(texts, ', ')})")


def _with_symbol(symbol: str | None, text: str) -> str:
    symbol = " ".join((symbol or "").split())
    is_telling = symbol and symbol.replace(" ", "") != text.replace(" ", "")
    return f"{symbol} = {text}" if is_telling and len(symbol) <= _LONGEST_SYMBOL else text
