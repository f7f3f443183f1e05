"""Run the notebooks, store their results, and verify them. The scripts are its only interface."""

__all__: list[str] = []
