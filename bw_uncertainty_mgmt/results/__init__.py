"""Thin fronts on the record of a run, and their stored form."""
