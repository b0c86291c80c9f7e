"""Section VI of the paper: piecewise Bezier curves, the QPs of path and speed, and their solvers."""
