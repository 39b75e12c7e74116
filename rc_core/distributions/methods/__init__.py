"""The ways from a moment problem to a law."""
