"""The driver: routing, one step from scene to command, control and configuration."""
