"""Our agent as the behaviour of a vehicle in a Scenic program, under Scenic's CARLA model."""

from bridges.acting.scenic_actions import ApplyControl, pilot_for

behavior SscBehavior(goal=None, config=None):
    """Follow the road, or drive to the point `goal` and end there. `config` is a configuration's path."""
    pilot = pilot_for(self, goal, config)
    while not pilot.done():
        take ApplyControl(pilot.run_step())
