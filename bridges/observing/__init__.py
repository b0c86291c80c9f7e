"""What is in the world: scenes for the driver, and the ground truth for its judge."""
