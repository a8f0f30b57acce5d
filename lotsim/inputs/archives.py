"""The files that a path stands for: itself, those in a folder, or those that it packs."""

import gzip
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from functools import partial
from itertools import chain
from pathlib import Path, PurePath
from typing import IO

from lotsim.errors import InputError
from lotsim.inputs.files import read_bytes, within_limit

BAD_ARCHIVE = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, UnicodeError)

_TABLES = {".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet", ".gz"}
_WORKBOOK_PART = re.compile(r"\[Content_Types\]\.xml|content\.xml|xl/.*\.(?:xml|bin)")


def files_in(path: Path) -> Iterator[tuple[str, bytes]]:
    """The label and the bytes of each. What is packed is told from its contents, not its name."""
    if not path.is_dir():
        yield from _unpacked(str(path), read_bytes(path))
        return
    try:
        names = [each.name for each in path.iterdir()]
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path") from None
    for name in _tables_among(names, str(path), {*_TABLES, ".zip"}):
        yield from _unpacked(str(path / name), read_bytes(path / name))


def _unpacked(label: str, raw: bytes) -> list[tuple[str, bytes]]:
    def whole(file: IO[bytes] | gzip.GzipFile) -> Iterator[bytes]:
        with file:
            yield from iter(partial(file.read, 1 << 20), b"")

    whose = f"{label}: unpacked, its"
    try:
        if raw.startswith(b"\x1f\x8b"):
            packed = gzip.GzipFile(fileobj=io.BytesIO(raw))
            return [(label, b"".join(within_limit(whole(packed), whose)))]
        if not zipfile.is_zipfile(io.BytesIO(raw)) or not raw.startswith(b"PK"):
            return [(label, raw)]
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if any(map(_WORKBOOK_PART.fullmatch, archive.namelist())):
                return [(label, raw)]
            files = [name for name in archive.namelist() if not name.endswith("/")]
            names = _tables_among(files, label, _TABLES - {".gz"})
            # One limit for all its files, which an empty block parts.
            blocks = (b for name in names for b in chain(whole(archive.open(name)), [b""]))
            counted = within_limit(blocks, whose)
            return [(f"{label}/{name}", b"".join(iter(counted.__next__, b""))) for name in names]
    except BAD_ARCHIVE as error:
        raise InputError(f"{label}: cannot be unpacked ({error}); pack it again") from None


def _is_hidden(name: str) -> bool:
    """Programs leave files of their own, such as Excel's lock on an open workbook."""
    return any(part.startswith((".", "~$", "__")) for part in PurePath(name).parts)


def _tables_among(names: list[str], label: str, kinds: set[str]) -> list[str]:
    seen = [name for name in names if not _is_hidden(name)]
    # So that week 10 follows week 9.
    seen.sort(key=lambda name: re.sub(r"\d+", lambda digits: digits[0].zfill(12), name))
    tables = [name for name in seen if PurePath(name).suffix.lower() in kinds]
    if not tables:
        raise InputError(f"{label}: holds no CSV, Excel or Parquet file; check the path")
    others = [name for name in seen if name not in tables]
    if others:
        more = f" and {len(others) - 3} more" if len(others) > 3 else ""
        warnings.warn(f"{label}: left out {', '.join(others[:3])}{more}, as no table", stacklevel=2)
    return tables
