"""Exact simplifications of an undirected problem, in linear time."""

from popnet._methods.reductions.reduction import Reduction, reduce

__all__ = ["Reduction", "reduce"]
