"""Pictures of maps and drives."""
