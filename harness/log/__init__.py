"""`run.mcap`: one drive, with all that is needed to replay and explain it."""

from harness.log.reader import read_log
from harness.log.records import Event, Option, Outline, Plan, Run, Tick
from harness.log.writer import RunLog

__all__ = ["LOG_NAME", "Event", "Option", "Outline", "Plan", "Run", "RunLog", "Tick", "read_log"]

LOG_NAME = "run.mcap"
