"""The simulated world: actors, traffic lights, sensors and episodes."""
