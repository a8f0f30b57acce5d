"""A policy, as the fields of a buyer."""

import math
from typing import Any, assert_never

from sim.compiled.layout import Rule
from sim.scenario.policies import (
    AnyPolicy,
    BaseStock,
    CustomPolicy,
    FixedCycle,
    Joint,
    MinMax,
    ReorderQuantity,
    Schedule,
)


def _rule_of(policy: AnyPolicy) -> Rule:
    match policy:
        case FixedCycle():
            return Rule.CYCLE
        case ReorderQuantity():
            return Rule.LOTS
        case MinMax() | BaseStock():
            return Rule.TOP_UP
        case Joint():
            return Rule.JOINT
        case CustomPolicy() | Schedule():
            raise AssertionError("`coverage` declines this policy")
        case _:
            assert_never(policy)


def policy_row(policy: AnyPolicy) -> dict[str, Any]:
    """The buyer's fields at time 0. Its `trigger` is set only at the first review."""
    return {
        "rule": _rule_of(policy),
        "trigger": -math.inf,
        "reorder_point": math.inf if policy.trigger is None else policy.trigger,
        "allowance": math.inf if policy.total_limit is None else policy.total_limit,
        "interval": policy.interval or 0.0,
        "multiple": policy.multiple or 0.0,
        "maximum": policy.maximum or math.inf,
        "is_echelon": policy.watches_echelon,
        **{
            key: getattr(policy, key)
            for key in ("target", "scale", "start", "lots", "delay", "spacing", "minimum")
        },
    }
