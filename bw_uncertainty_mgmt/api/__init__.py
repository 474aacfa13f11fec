"""The functions that join Brightway to the engine."""
