"""From a table to the matrices and the likelihood of the model (internal)."""
