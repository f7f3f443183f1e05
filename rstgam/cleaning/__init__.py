"""Cells, identifiers and times as people write them, for both the tables and ``io`` (internal)."""
