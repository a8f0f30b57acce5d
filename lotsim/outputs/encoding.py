"""Text for a stream that lacks some characters, as redirected output on Windows does."""

import codecs
import io
import unicodedata

_HANDLER = "lotsim-spell-out"
_SPELLINGS = {
    "─": "-", "−": "-", "–": "-", "—": "-", "±": "+/-", "×": "x", "·": "*", "≤": "<=", "≥": ">=",
    "≈": "~", "≠": "!=", "∞": "inf", "√": "sqrt", "∝": "~", "′": "'", "…": "...", "→": "->",
}  # fmt: skip


def fitted(text: str, encoding: str) -> str:
    """The text, with each character that the encoding lacks spelt out."""
    return text if text.isascii() else text.encode(encoding, _HANDLER).decode(encoding)


def encoding_of(stream: object) -> str:
    """UTF-8 for a stream that does not say, such as a `StringIO`."""
    return getattr(stream, "encoding", None) or "utf-8"


def tolerate_any_character(stream: object) -> None:
    """Have a stream spell out what it cannot write."""
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(errors=_HANDLER)


def greek_name(letter: str) -> str:
    """As LaTeX spells it: lambda for λ, and Delta for Δ."""
    name = unicodedata.name(letter)
    word = name.split()[-1].lower().replace("lamda", "lambda")
    return word.capitalize() if "CAPITAL" in name else word


def _spelling(character: str) -> str:
    if character in _SPELLINGS:
        return _SPELLINGS[character]
    name = unicodedata.name(character, "")
    if name.startswith(("GREEK SMALL LETTER", "GREEK CAPITAL LETTER")) and "WITH" not in name:
        return greek_name(character)
    plain = unicodedata.normalize("NFKC", character)
    # An escape keeps two names apart, which a row of question marks would not.
    return plain if plain.isascii() else character.encode("ascii", "backslashreplace").decode()


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spelling, error.object[error.start : error.end])), error.end


codecs.register_error(_HANDLER, _spell_out)
