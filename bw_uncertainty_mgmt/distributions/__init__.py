"""Families of distributions, and how Brightway's uncertainty fields map onto them."""
