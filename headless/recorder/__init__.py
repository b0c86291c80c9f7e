"""Writes CARLA's recorder files."""
