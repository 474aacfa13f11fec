"""Scenarios that move the amounts of exchanges or of parameters."""
