"""Bounds on what a client or a file can make the server hold. All lie well above real use."""

MEGABYTE = 1 << 20

MAP_BYTES = 256 * MEGABYTE  # Town13 is 89 MB
MESSAGE_BYTES = 8 * MEGABYTE  # not counting the map that generate_opendrive_world sends
MESSAGE_ITEMS = 100_000  # in any one list, such as a batch
BACKLOG_BYTES = 64 * MEGABYTE  # unsent data for one client
RECORDING_BYTES = 2048 * MEGABYTE  # of one file; `ssc-agent replay` reads no more
CONNECTIONS = 512
ACTORS = 10_000  # spawned by clients; the map's signals do not count
PIXELS = 32_000_000  # of all cameras together
LANE_METRES = 2e7  # all lanes of a map together
COORDINATE = 1e6  # bound on positions (m), angles (deg) and every other number from a client
STEP_SECONDS = 1.0
ROUTE_POINTS = 20_000  # in `show_signals_near`; each is compared with every signal
