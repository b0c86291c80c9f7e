"""Who drives in `evaluate` and `scenario`, if not our driver as it comes."""
