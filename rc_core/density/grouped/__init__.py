"""The mixture for the coefficients of groups, apart from the errors of their rows."""
