"""Where the compiled engine is kept between runs. Nothing here imports Numba."""

import hashlib
import multiprocessing
import os
import sys
import tempfile
from contextlib import suppress
from functools import cache, lru_cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

_SIM = Path(__file__).parents[1]
_SEAL, _WAITS, _FAILURE = "checksum", "waits", "failure"


def _processor() -> str:
    """Machines may share a home folder, and code for one processor is of no use on another."""
    chosen = [os.environ.get(f"NUMBA_{key}") for key in ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX")]
    found = []
    # Some hosts list no features. A broken llvmlite is for `loader` to report.
    with suppress(Exception):
        from llvmlite import binding

        found += [binding.get_process_triple(), binding.get_host_cpu_name()]
        found.append(binding.get_host_cpu_features().flatten())
    return f"{found} {chosen}"


def _numba_version() -> str | None:
    try:
        return version("numba")
    except PackageNotFoundError:
        return None


def _fingerprint() -> str:
    """Numba notices a change only in the file of the cached function, so we watch the rest."""
    names = ("arithmetic", "days", "decay", "phases", "tally")
    shared = [_SIM / "mechanics" / f"{name}.py" for name in names]
    digest = hashlib.sha256(f"{sys.version} {_numba_version()} {_SIM} {_processor()}".encode())
    for path in [*shared, *sorted((_SIM / "compiled").glob("*.py"))]:
        digest.update(path.read_bytes())
    digest.update(str((_SIM / "compiled" / "compiler.py").stat().st_mtime).encode())
    return digest.hexdigest()[:16]


def _homes() -> list[Path]:
    named = [os.environ.get(name) for name in ("XDG_CACHE_HOME", "LOCALAPPDATA")]
    homes = [Path(each, "lotsim") for each in [*named, os.path.expanduser("~/.cache")] if each]
    own = os.environ.get("LOTSIM_CACHE")
    return [Path(own)] if own else [home for home in homes if home.is_absolute()]


@cache
def folder() -> Path | None:
    """A writable folder outside the installation, if there is one."""
    name = _fingerprint()
    for home in _homes():
        try:
            (home / name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=home / name).close()
        except OSError:
            continue
        return home / name
    return None


def is_cached() -> bool:
    """Whether the folder holds the compiled engine exactly as it was written.

    Numba would load a damaged file, and crash.
    """
    place = folder()
    if place is None:
        return False
    try:
        return bool(_files(place)) and (place / _SEAL).read_bytes() == _checksum(place)
    except OSError:
        return False


def seal() -> None:
    """Vouch for what Numba has just written."""
    place = folder()
    if place:
        with suppress(OSError):
            (place / _SEAL).write_bytes(_checksum(place))


def discard() -> None:
    """Remove whatever cannot be vouched for."""
    place = folder()
    if place:
        for path in _files(place):
            with suppress(OSError):
                path.unlink()


def record_failure() -> bool:
    """Mark that the engine did not load. Returns False if `is_failure_recorded` already."""
    place = folder()
    if place is None:
        return True
    mark = _failure_mark(place)
    try:
        mark.touch(exist_ok=False)
        # Older marks are of no more use, and later jobs must earn the next try afresh.
        for path in [*place.glob(f"{_FAILURE}-*"), place / _WAITS]:
            if path != mark:
                path.unlink(missing_ok=True)
    except OSError as error:
        return not isinstance(error, FileExistsError)
    return True


def is_failure_recorded() -> bool:
    """Whether the engine failed to load in this process, its parent or a fellow worker."""
    place = folder()
    return place is not None and _failure_mark(place).exists()


def _failure_mark(place: Path) -> Path:
    """A process hands its random key down to its workers. Unlike its id, that is never reused."""
    family = hashlib.sha256(multiprocessing.current_process().authkey).hexdigest()[:16]
    return place / f"{_FAILURE}-{family}"


class Waits:
    """The seconds that the compiled engine could have saved: `here`, and in earlier processes."""

    def __init__(self, least: float) -> None:
        """A process that waits for less than `least` would not have loaded it."""
        self.here = self._unwritten = 0.0
        self._least = least

    def add(self, seconds: float) -> None:
        """Count a wait, and write it down for later processes once it is long enough."""
        self.here, self._unwritten = self.here + seconds, self._unwritten + seconds
        if self._unwritten < self._least:
            return
        place = folder()
        if place and not is_cached():
            # A byte for each tenth of a second, so that processes can append at once.
            with suppress(OSError), (place / _WAITS).open("ab") as file:
                file.write(b"." * round(10 * min(self._unwritten, 100)))
                self._unwritten = 0.0

    def in_all(self) -> float:
        """The waits of this process and of earlier ones, in seconds."""
        place = folder()
        if place:
            with suppress(OSError):
                return self._unwritten + (place / _WAITS).stat().st_size / 10
        return self._unwritten


def is_jit_disabled() -> bool:
    """Whether the user has told Numba to compile nothing."""
    return os.environ.get("NUMBA_DISABLE_JIT", "").strip().lstrip("0").isdigit()


def _files(place: Path) -> list[Path]:
    return sorted(place.rglob("*.nb[ci]"))


def _checksum(place: Path) -> bytes:
    stats = ((path, path.stat()) for path in _files(place))
    return _digest(tuple((path, stat.st_size, stat.st_mtime_ns) for path, stat in stats))


@lru_cache(maxsize=1)
def _digest(files: tuple[tuple[Path, int, int], ...]) -> bytes:
    """A search asks before every batch, so unchanged files are read only once."""
    return hashlib.sha256(b"".join(path.read_bytes() for path, *_ in files)).digest()
