"""`report.html`: the score table and a player for each route, in files that need no network."""

from harness.report.pages import write_player, write_report

__all__ = ["write_player", "write_report"]
