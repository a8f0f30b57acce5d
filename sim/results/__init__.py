"""What a run measured: its cash and service, and its trace."""

from sim.results.result import Basis, CashTerm, LongRunResult, MachineResult, Result
from sim.results.service import StockResult

__all__ = ["Basis", "CashTerm", "LongRunResult", "MachineResult", "Result", "StockResult"]
