"""Errors, options, results, summaries, plots, threads and progress."""
