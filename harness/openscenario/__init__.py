"""OpenSCENARIO files, played by the user's own ScenarioRunner."""
