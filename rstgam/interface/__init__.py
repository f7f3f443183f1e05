"""``Model``, ``Fit`` and ``fit``, with the default tuning, the bands and saved fits."""
