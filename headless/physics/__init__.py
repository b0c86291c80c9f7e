"""Compiled kernels that move the bodies, all rows of one array at a time."""
