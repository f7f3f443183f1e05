"""``Model``, ``Fit`` and ``fit``, with the default tuning, the bands and saved fits.

``Model`` is a ``Formulation`` that makes fits. ``Fit`` is the ``Estimates`` of a ``Formulation``,
with their ``Effects``, ``Findings`` and ``Predictions``. Each of these has a file.
"""
