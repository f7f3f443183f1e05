"""From a DataFrame to the arrays of the core: columns, terms, mesh and projection (internal)."""
