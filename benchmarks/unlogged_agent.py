"""Our agent without its log, to time the step from snapshot to control: give this file as `--agent`."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

from leaderboard.autoagents.autonomous_agent import AutonomousAgent

from bridges.leaderboard import LeaderboardAdapter


def get_entry_point() -> str:
    return "UnloggedAgent"


class UnloggedAgent(LeaderboardAdapter, AutonomousAgent):
    """The adapter alone keeps no files."""
