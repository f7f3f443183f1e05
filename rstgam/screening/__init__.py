"""The seed-free test of each location's total against a robust baseline (internal)."""
