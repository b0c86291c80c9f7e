"""A server that speaks the CARLA wire protocol and needs no GPU."""
