"""What a study finds beyond its scores: its tables, its limits and the trace of its lines."""
