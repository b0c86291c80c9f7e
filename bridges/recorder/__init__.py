"""CARLA's own binary recorder files, from any agent."""

from bridges.recorder.packets import RecorderFile, is_recording, read_recording
from bridges.recorder.roads import roads_of
from bridges.recorder.scenes import Drive, drive_of

__all__ = ["Drive", "RecorderFile", "drive_of", "is_recording", "read_recording", "roads_of"]
