"""A case solved, with the grounds for calling its policy optimal."""

from dataclasses import replace

from validation.formulas.optimum.grounds import Grounds
from validation.own.system import OwnSystem
from validation.system import CLAIMED, SEARCH, Case

_EXACT = Grounds(True, "the model has an exact solver", 0.0)
_STATED = Grounds(False, "it is the file's own claim, and no other policy was tried")


def solved_with_grounds(case: Case) -> tuple[Case, Grounds | None]:
    """As `Case.solved`. A policy that was given has no grounds."""
    if case.policy is not None:
        return case, None
    if isinstance(case.system, OwnSystem) and case.method in (None, SEARCH):
        policy, grounds = case.system.optimum(case.form, case.parameters)
        return replace(case, policy=policy), grounds
    solved, form = case.solved(), case.model.form(case.form)
    if case.method == CLAIMED:
        return solved, _STATED
    method = case.method or next(iter(form.solvers))
    doubt = form.doubt(case.parameters, method) if form.doubt else None
    return solved, Grounds(False, doubt) if doubt else _EXACT
