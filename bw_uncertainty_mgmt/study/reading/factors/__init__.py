"""Emission factors, from tables and from published declarations."""
