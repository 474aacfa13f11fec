"""Summaries, contributions and rankings of a run."""
