"""The server speaks the protocol of the installed `carla` client. The two releases differ in two numbers."""

from importlib.metadata import version

VERSION = "0.9.15" if version("carla").startswith("0.9.15") else "0.9.16"
EPISODE_STATE = (
    16 if VERSION == "0.9.15" else 17
)  # the sensor type of snapshots; any other crashes the client
FIRST_ATTRIBUTE_TYPE = 0 if VERSION == "0.9.15" else 1
