"""Sales histories: from a file, as people save it, to one amount a period."""

from lotsim.inputs.history.reader import read_histories, read_history
from lotsim.inputs.history.record import History

__all__ = ["History", "read_histories", "read_history"]
