"""Links from processes to input-output tables, and their corrections."""
