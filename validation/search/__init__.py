"""The best point by simulation: a pattern search on common random numbers, then a selection."""

from validation.search.stages import LEAST_BUDGET, MANY, Found, search
from validation.search.trials import Candidate, Evaluate, Trial

__all__ = ["LEAST_BUDGET", "MANY", "Candidate", "Evaluate", "Found", "Trial", "search"]
