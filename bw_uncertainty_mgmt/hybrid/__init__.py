"""Input-output tables and the corrections for double counting."""
