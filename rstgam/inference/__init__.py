"""Standard errors, bands and residuals of a fit (internal)."""
