"""The smallest edit that makes a wrong formula agree with its simulation."""

from validation.audit.repair.searching import Repairer
from validation.audit.repair.wording import Repair

__all__ = ["Repair", "Repairer"]
