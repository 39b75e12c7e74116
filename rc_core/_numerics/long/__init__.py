"""Mathematics on `Longs`, the core's vectors of numbers of any length.

A number's *magnitude* is the base-2 logarithm of its size. Sizes and errors are compared as
magnitudes, in floats, since they may lie far outside the range of floats themselves.
"""
