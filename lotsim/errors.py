"""The one error that users see, and the statuses with which a command exits."""

from enum import IntEnum


class InputError(ValueError):
    """Bad input. The message names the file, the key and the fix."""


class ExitStatus(IntEnum):
    """Why a command did not exit with 0."""

    DIFFERS = 1
    BAD_INPUT = 2
    INCONCLUSIVE = 3  # Only with --strict.
    FAULT = 70  # The "internal software error" of sysexits.h.
    INTERRUPTED = 130
