"""Bills of quantities, schedules and models, as lines."""
