"""Runs the official leaderboard evaluators from a user's checkouts.

`launcher` and the modules that it imports run inside the evaluator's process, which may be in another
agent's environment. So they use only the standard library and what the evaluator itself needs.
"""
