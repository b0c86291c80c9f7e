"""Section V of the paper: obstacles and edges in (s, l, t), and the cubes that are grown between them."""
