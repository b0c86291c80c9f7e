"""Everything on the client side that imports `carla`."""
