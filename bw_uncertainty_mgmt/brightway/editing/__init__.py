"""Changes to what a project already holds: annotations, spreads and the register."""
