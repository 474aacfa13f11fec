"""Sampling and solving on plain arrays. Nothing here knows a database."""
