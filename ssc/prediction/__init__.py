"""Predicts other road users in two stages: what each may intend, then how each intent would move it."""
