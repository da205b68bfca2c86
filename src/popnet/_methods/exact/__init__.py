"""Exact reliability of a block, by joining tables of partitions. See docs/exact.md."""

from popnet._methods.exact.planner import DEFAULT_MEMORY, Plan, plan
from popnet._methods.exact.solver import solve

__all__ = ["DEFAULT_MEMORY", "Plan", "plan", "solve"]
