"""Reading users' files, in whatever encoding they were saved."""

import codecs
import io
import re
import tomllib
import unicodedata
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from lotsim.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BLOCK = 1 << 20
_CURLY_QUOTES = "\u2018\u2019\u201a\u201c\u201d\u201e\u00ab\u00bb"
_DASHES = "\u2013\u2014\u2212"
_CODE_PAGES = [f"cp{page}" for page in (*range(1250, 1258), 932, 949, 950)] + ["gb18030"]


def read_bytes(path: Path) -> bytes:
    """The whole file. One that cannot be read, or is past the limit, is an `InputError`."""
    try:
        with path.open("rb") as file:
            whole = io.BytesIO()  # A list of blocks would double the memory.
            whole.writelines(within_limit(iter(lambda: file.read(_BLOCK), b""), f"{path}: its"))
            return whole.getvalue()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None


def within_limit(blocks: Iterator[bytes], whose: str) -> Iterator[bytes]:
    """Bytes are counted as they come, since a device, a pipe or an archive has no size to trust."""
    from lotsim.inputs.messages import as_input_error
    from sim.limits import FILE_BYTES

    with as_input_error("environment"):
        left = FILE_BYTES.most
    for block in blocks:
        left -= len(block)
        if left < 0:
            raise InputError(f"{whose} bytes are over {FILE_BYTES.refusal('give a smaller file')}")
        yield block


def read_text(path: Path) -> str:
    """The file in the encoding that `decode` finds, with plain line ends."""
    return decode(read_bytes(path), str(path))


def decode(raw: bytes, label: str, given: str | None = None, flag: str | None = None) -> str:
    """Text in the encoding that is given or that the bytes mark; or else UTF-8, or the likeliest.

    `flag` is the way to give one, if there is any.
    """
    if given is not None:
        return _decoded_as(raw, given, f"{label}: {flag}").replace("\r\n", "\n").replace("\r", "\n")
    encoding = next((encoding for mark, encoding in _MARKS if raw.startswith(mark)), None)
    text = _decoded(raw, encoding or "utf-8")
    guess = _likeliest_encoding(raw) if text is None and encoding is None else None
    if guess:
        text = _decoded(raw, guess)
        if text is not None:
            name = guess.replace("cp125", "Windows-125").replace("utf_", "UTF-")
            other = f"; if the words look wrong, give {flag}" if flag else ""
            warnings.warn(f"{label}: not UTF-8, so read as {name}{other}", stacklevel=2)
    if text is None:
        raise InputError(f"{label}: not a text file in a known encoding; save it as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decoded_as(raw: bytes, encoding: str, where: str) -> str:
    try:
        text = _decoded(raw, encoding)
    except (LookupError, ValueError):
        examples = "utf-8, cp1254 (Turkish), cp1256 (Persian) or gb18030 (Chinese)"
        raise InputError(
            f"{where}: there is no encoding '{encoding}'; use one such as {examples}"
        ) from None
    if text is None:
        raise InputError(f"{where}: the file is not in {encoding}; try another, or drop the flag")
    return text.removeprefix("\ufeff")


def _decoded(raw: bytes, encoding: str) -> str | None:
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:
        return None
    return None if "\0" in text else text


def _likeliest_encoding(raw: bytes) -> str | None:
    from charset_normalizer import from_bytes

    if b"\0" in raw:
        # Without line ends as evidence, almost any bytes pass for UTF-16.
        wide = [each for each in ("utf_16_le", "utf_16_be") if "\n".encode(each) in raw]
        best = from_bytes(raw, cp_isolation=wide).best() if wide else None
        return best.encoding if best else None
    # A few accents fit many code pages, and Windows-1252 is by far the commonest.
    western = _decoded(raw, "cp1252")
    if western is not None and not re.search(r"[^\x00-\x7f]{3}", western):
        return "cp1252"
    best = from_bytes(raw, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def read_toml(path: Path) -> dict[str, Any]:
    """The file's tables. A fault of syntax is an `InputError` that names the line and a fix."""
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        fix = _lookalike(text, str(error)) or (
            "fix that line (text goes in straight quotes, and decimals take a point)"
        )
        raise InputError(f"{path}: not valid TOML: {error}; {fix}") from None


def _lookalike(text: str, error: str) -> str | None:
    """The fix for a character that a word processor or a web page has put at the fault."""
    place = re.search(r"line (\d+), column (\d+)", error)
    if not place:
        return None
    line, column = text.split("\n")[int(place[1]) - 1], int(place[2]) - 1
    # A string that opens straight and closes curly is faulted only at the end of the line.
    for mark in line[column:].partition("#")[0] or line[::-1]:
        if mark in _CURLY_QUOTES:
            return f'it has a curly quote ({mark}); type a straight one (") in its place'
        if mark in _DASHES:
            return f"it has a typeset dash ({mark}); type a hyphen (-) in its place"
        if mark != " " and unicodedata.category(mark) in ("Zs", "Cf"):
            name = unicodedata.name(mark).lower()
            return f"it has an invisible {name} (U+{ord(mark):04X}); type a plain space instead"
    return None
