"""Turns drives into training data, in the layouts that PlanT 2.0 and carla_garage read."""
