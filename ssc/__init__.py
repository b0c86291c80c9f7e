"""The planner as a library. It needs no simulator."""
