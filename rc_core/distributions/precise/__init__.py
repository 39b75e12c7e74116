"""A law to many digits, from many moments.

Each method (`_derivative`, `_pade`, `_mellin`) approximates the tail and the density at a point
from a given number of moments. `_ladder` judges a method's error by how its values settle as that
number grows, `_markov` bounds it, and `_solver` picks the method for the point. `_law` is what
users hold.
"""
