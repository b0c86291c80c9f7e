"""What changes the world: the ego's controls, traffic, and the actors of a scenario."""
