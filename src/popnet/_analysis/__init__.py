"""Answers built on the methods: reliability, importance, cuts, curves and counts."""
