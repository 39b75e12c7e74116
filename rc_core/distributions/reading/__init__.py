"""From the numbers that a user gives to a checked moment problem."""
