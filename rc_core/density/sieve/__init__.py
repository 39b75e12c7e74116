"""The Hermite expansion."""
