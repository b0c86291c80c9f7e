"""Runs the official leaderboard evaluators from a user's checkouts.

`launcher`, `compatibility`, `shortcuts` and `witness` run inside the evaluator's process, which may be in
another agent's environment. So they import only the standard library and what the evaluator itself needs.
"""
