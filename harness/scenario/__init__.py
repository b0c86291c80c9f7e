"""Scenario testing: a short TOML file stages a situation, and says what the drive through it must achieve."""
