"""From OpenDRIVE and CARLA's waypoint graph to lanes, stop lines and routes."""
