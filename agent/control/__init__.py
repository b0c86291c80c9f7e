"""Tracks a trajectory with Stanley and PID."""
