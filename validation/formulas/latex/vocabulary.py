"""Which declared names a run of letters stands for."""

import unicodedata
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice, product

from sim.errors import choices
from validation.formulas.latex.items import Item

GREEK = {
    (name if letter.islower() else name.title()): letter
    for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
    for name in [unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")]
}
SPELT_OUT = {letter: name for name, letter in GREEK.items()}
_LONGEST_RUN = 60


def spellings(item: Item) -> list[str]:
    """The names that one letter or word may have in a file; none if it is neither."""
    if item.kind in ("letter", "text"):
        return [item.text, *([SPELT_OUT[item.text]] if item.text in SPELT_OUT else [])]
    name = item.kind.removeprefix("\\")
    plain = name.removeprefix("var")
    if item.kind == r"\ell":
        return ["ell", "l"]
    return (
        list(dict.fromkeys([plain, GREEK[plain], name]))
        if name != item.kind and plain in GREEK
        else []
    )


def joined(bases: Sequence[str], mark: Sequence[Item]) -> list[str]:
    """The names for a base with a subscript, such as t1 and t_1."""
    pieces = [[e.text] if e.kind == "number" else spellings(e) for e in mark if e.kind != ","]
    endings = ["".join(each) for each in islice(product(*pieces), 16)] if pieces else []
    return [f"{base}{link}{ending}" for base in bases for ending in endings for link in ("", "_")]


@dataclass(frozen=True)
class Vocabulary:
    """The `names` that have a meaning here, among them the `lists` and the `functions`."""

    names: frozenset[str]
    lists: frozenset[str] = frozenset()
    functions: frozenset[str] = frozenset()

    def with_names(self, more: Collection[str]) -> "Vocabulary":
        """With the variables of a sum or an integral, which hide lists and functions so named."""
        hidden = frozenset(more)
        return Vocabulary(self.names | hidden, self.lists - hidden, self.functions - hidden)

    def split(self, run: Sequence[Item], subscript: Sequence[Item] | None) -> list[Item]:
        """The only way to read letters that touch as names. The last takes the subscript.

        An item of the kind "list" is a list, whose entry the subscript picks.
        """
        whole = replace(run[0], end=run[-1].end)
        if len(run) > _LONGEST_RUN:
            raise whole.fault("too many letters touch; put spaces between the factors")

        @cache
        def readings(first: int) -> list[tuple[Item, ...]]:
            found = (
                (name, *rest)
                for last in range(first + 1, len(run) + 1)
                for name in self._names(run[first:last], subscript if last == len(run) else None)
                for rest in readings(last)
            )
            return list(islice(found, 2)) if first < len(run) else [()]

        ways = readings(0)
        if len(ways) > 1:
            one, other = (" * ".join(map(_shown, way)) for way in ways)
            raise whole.fault(
                f"{whole} may be {one} or {other}; put a space between factors, or \\mathit{{…}} "
                "around one name"
            )
        if not ways:
            raise self._unknown(run, subscript)
        return list(ways[0])

    def _names(self, letters: Sequence[Item], subscript: Sequence[Item] | None) -> Iterator[Item]:
        whole = replace(letters[0], kind="name", end=letters[-1].end)
        bases = spellings(letters[0]) if len(letters) == 1 else ["".join(e.text for e in letters)]
        wanted = bases if subscript is None else joined(bases, subscript)
        known = [name for name in wanted if name in self.names or name in self.functions]
        if subscript is not None:
            yield from (replace(whole, kind="list", text=e) for e in bases if e in self.lists)
        elif not known:
            known = [name for name in bases if name in ("e", "pi", "Phi", "phi")]
            known = [e for e in known if len(letters) == 1]
        yield from (replace(whole, text=name) for name in known)

    def _unknown(self, run: Sequence[Item], subscript: Sequence[Item] | None) -> Exception:
        strays = [e for e in run[:-1] if not {*spellings(e), "e"} & self.names]
        culprits = run if len(strays) > 1 else strays or run[-1:]
        name = "".join((spellings(each) or [each.text])[0] for each in culprits)
        if subscript and culprits[-1] is run[-1]:
            name = next(iter(joined([name], subscript)), name)
        return culprits[0].fault(f"there is no name '{name[:40]}'; {choices(name, self.names)}")


def _shown(name: Item) -> str:
    return f"{name.text}[…]" if name.kind == "list" else name.text
