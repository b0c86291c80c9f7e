"""Two entries in one file.

`python run_agent.py` is the same program as `ssc-agent`. Given to a leaderboard evaluator as `--agent`, with
`--agent-config configs/leaderboard.toml`, it is the agent. So it is for `scenario_runner.py --route`.
"""

import sys


def get_entry_point() -> str:
    """The name of the agent's class in this module."""
    return "SscAgent"


def __getattr__(name: str) -> type:
    # The class's base comes from the evaluator's checkout, which the command line does without.
    if name == get_entry_point():
        from leaderboard.autoagents.autonomous_agent import AutonomousAgent
    elif name == "RunAgent":  # as ScenarioRunner derives it from this file's name
        from srunner.autoagents.autonomous_agent import AutonomousAgent
    else:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from harness.leaderboard.recording import RecordedAdapter

    return type(name, (RecordedAdapter, AutonomousAgent), {})


if __name__ == "__main__":
    from harness.cli import main

    main()
elif "leaderboard" in sys.modules:
    from bridges.hosts.releases import require_supported_evaluator
    from harness.leaderboard.compatibility import restore_getchildren

    require_supported_evaluator()
    restore_getchildren()  # the evaluator reads its routes next, and fails without it
