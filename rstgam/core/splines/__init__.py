"""The spline bases: bivariate splines over triangles for the surface, and B-splines for curves."""
