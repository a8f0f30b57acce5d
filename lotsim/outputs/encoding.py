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
    return getattr(stream, "encoding", None) or "utf-8"


def tolerate_any_character(stream: object) -> None:
    """Have a stream spell out what it cannot write."""
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(errors=_HANDLER)


def _spelling(character: str) -> str:
    if character in _SPELLINGS:
        return _SPELLINGS[character]
    name = unicodedata.name(character, "")
    if name.startswith(("GREEK SMALL LETTER", "GREEK CAPITAL LETTER")) and "WITH" not in name:
        letter = name.split()[-1].lower().replace("lamda", "lambda")
        return letter.capitalize() if "CAPITAL" in name else letter
    plain = unicodedata.normalize("NFKC", character)
    # An escape keeps two names apart, which a row of question marks would not.
    return plain if plain.isascii() else character.encode("ascii", "backslashreplace").decode()


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spelling, error.object[error.start : error.end])), error.end


codecs.register_error(_HANDLER, _spell_out)
