"""The smallest edit that makes a wrong formula agree with its simulation."""

from validation.audit.repair.instructions import Repair
from validation.audit.repair.search import Repairer

__all__ = ["Repair", "Repairer"]
