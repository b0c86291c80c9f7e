"""The sampling planner that the paper compares itself with."""
