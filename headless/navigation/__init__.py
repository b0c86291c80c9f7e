"""The navigation mesh, over which a client steers the walkers that have a `controller.ai.walker`."""
