"""The density of the coefficients of a y that is only partly seen."""
