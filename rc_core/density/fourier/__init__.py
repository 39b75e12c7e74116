"""Fourier inversion of the local characteristic function."""
