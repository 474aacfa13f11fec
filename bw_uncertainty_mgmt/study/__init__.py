"""Whole studies, built through the public functions."""
