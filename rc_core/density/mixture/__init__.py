"""Averaged Gaussian mixtures, the default estimator."""
