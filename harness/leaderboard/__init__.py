"""Runs the official leaderboard evaluators from a user's checkouts.

`launcher`, `compatibility`, `shortcuts` and `witness` run inside the evaluator's process, which may be in another
environment, so they import nothing but the standard library and what the evaluator itself needs.
"""
