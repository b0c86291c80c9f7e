"""The blueprints on offer, and the size and mechanics of each."""
