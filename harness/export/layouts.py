"""How the two layouts differ."""

from typing import NamedTuple

FORMAT_VERSION = 1
FRAME_PERIOD = 0.25  # s
REACH = 64.0  # m around the ego within which things have boxes


class DataLayout(NamedTuple):
    """One learner's conventions."""

    name: str
    rasters: str  # the folder's name
    draws_actors: bool  # in the rasters, and also the signals that bind the ego
    twin_per_frame: bool  # the augmented pose is drawn anew for each frame, and not once for the route
    reach_ahead: float | None  # m; None if the boxes' range is a circle
    speed_limits: tuple[int, ...]  # km/h: the only ones that the loader takes; empty if it takes any
    has_plant_keys: bool  # `light_state`, `scenario` and `scale`, and the class `static_car`
    needs_job_logs: bool  # the loader opens a SLURM log for each route


PLANT2 = DataLayout("plant2", "bev_no_car_semantics", False, False, 2 * REACH, (50, 80, 100, 120), True, True)
GARAGE = DataLayout("garage", "bev_semantics", True, True, None, (), False, False)
LAYOUTS = {layout.name: layout for layout in (PLANT2, GARAGE)}
