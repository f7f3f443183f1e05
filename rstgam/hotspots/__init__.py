"""Seed-free tests for hotspots and clusters, against a robust baseline (internal)."""
