"""Writing files whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lotsim.errors import InputError


def check_writable(path: Path) -> None:
    """Refuse a hopeless destination before the work is done, not after."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder; give the name of a file")
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist; create it first")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch file that takes the place of `path` once the block has finished."""
    check_writable(path)
    target = path.resolve()
    if target.exists() and not target.is_file():
        raise InputError(f"{path}: is not an ordinary file; give the name of one")
    scratch = target.with_name(f".{secrets.token_hex(6)}{path.suffix}")
    try:
        yield scratch
        os.replace(scratch, target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}); try elsewhere") from None
    finally:
        if scratch.exists():
            scratch.unlink()


def write_text(path: Path, text: str) -> None:
    """Write UTF-8, whole or not at all, with the same line ends on every system."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")
