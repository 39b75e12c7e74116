"""The one engine: Gaussian mixtures for the coefficients, under any `Likelihood`."""
