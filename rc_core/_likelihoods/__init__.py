"""One likelihood for each way in which y is seen."""
