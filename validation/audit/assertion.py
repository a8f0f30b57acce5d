"""An audit as an assertion, for a user's own tests."""

from collections.abc import Mapping
from typing import Any

from validation.audit.definitions import Definitions, Function
from validation.audit.file import AuditFileSystem
from validation.audit.report import run_audit
from validation.audit.sentences import paragraphs
from validation.audit.subject import Subject
from validation.audit.system_doubts import doubts_about
from validation.claims import Settings
from validation.comparison import SECONDS_A_POINT
from validation.verdicts import Verdict


def assert_agrees(
    formula: Function,
    scenario: Function | str,
    ranges: Mapping[str, Any],
    *,
    points: int | None = None,
    budget: int | None = None,
    tolerance: float | None = None,
    seed: int = 0,
    **definitions: Any,
) -> None:
    """Audit a formula as a test: every term must agree with the simulation.

    Args:
        formula: A function of the parameters and decisions. It returns the terms by name, or
            their total.
        scenario: A function that builds the scenario, or a built-in model's name.
        ranges: For each parameter and decision, (low, high), a list of values, or one value.
        points: How many points to test. By default 200, or 16 if the system is random.
        budget: The most replications at one point of a random system.
        tolerance: How far a term may be off, as a share. By default 1e-9, or 0.01 if it is random.
        seed: The seed of the points and of all random numbers.
        **definitions: The optional names of an audit file, such as `constraints` and `optimum`.

    Returns:
        None, if all agrees.

    Raises:
        AssertionError: With the findings, if a term differs or stays inconclusive.
        analytic.ModelError: If the definitions are not valid.

    Examples:
        >>> from validation import assert_agrees
        >>> def cost(order_cost, demand_rate, holding_cost, lot_size):
        ...     return order_cost * demand_rate / lot_size + holding_cost * lot_size / 2
        >>> assert_agrees(cost, "eoq", {"lot_size": (10.0, 90.0)}, points=8)
    """
    __tracebackhide__ = True
    given = Definitions(formula, scenario, ranges, **definitions)
    subject = Subject(AuditFileSystem("formula", "", given).example_case(), {})
    settings = Settings(seed=seed, tolerance=tolerance, seconds=SECONDS_A_POINT)
    report = run_audit(subject, settings, points, budget)
    if report.verdict is not Verdict.AGREES:
        doubts = doubts_about(subject, report, settings).opening()
        findings = [text for text, _ in paragraphs(report, subject.usual)]
        raise AssertionError("\n".join([*doubts, *findings]))
