"""Adaptive weights and the choice of the two penalties (internal)."""
