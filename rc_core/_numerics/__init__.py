"""Mathematics that several estimators share."""
