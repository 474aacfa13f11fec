"""A study file and its bills of quantities become a Brightway project, and a result."""
