"""Sources of uncertainty and their classes."""
