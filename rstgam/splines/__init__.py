"""Meshes, bivariate Bernstein splines and centred B-spline curves (internal)."""
