"""A run of many drives: its folder, its results and what it prints."""
