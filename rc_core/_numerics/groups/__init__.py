"""Groups that each draw their coefficients once: their sums, and the normal model on those."""
