"""Route evaluation: route files, and the sweep that drives them."""
