"""Explains each contact of a logged drive: whose fault it was, and until when it could have been avoided.

The planner is judged by this package, so it uses none of the planner's logic: only the logged motion, the
map's lanes and stop lines, and the lights.
"""
