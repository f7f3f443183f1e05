"""Stand-ins for zero and infinity, where the real ones would give 0 / 0 or 0 * infinity."""

TINY = 1e-300  # near the smallest float: to divide by, or to take the logarithm of
HUGE = 1e300  # near the largest: 0 times it is 0
LEAST_WEIGHT = 1e-100  # stands for a weight or a curvature of 0; its square is still above 0
