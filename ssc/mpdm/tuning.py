"""MPDM's tunables that the configuration does not show."""

from typing import NamedTuple


class Tuning(NamedTuple):
    """Costs are in metres of progress."""

    # Looking ahead
    foresight: float = 4.0  # s past the horizon: a pass has to be seen to its end
    # Paths
    berth: float = 0.7  # m beyond the corridor's margin beside a person, who may stumble or wobble
    path_slack: float = 0.15  # m between a path and a box, so that the QP has room to smooth
    shaping_speed: float = 3.0  # m/s for which a slower car's path is shaped
    lateral_jerk: float = 2.5  # m/s3 that a passenger hardly notices
    steering_room: float = 9.0  # m before a lane's end, to change out of it from rest
    leeway: float = 0.8  # m past an edge for a car that stands before it: the bounds overstate a turned car
    lane_spare: float = 0.6  # m of a lane that its traffic does not need
    tuck_in: float = 6.0  # m beyond its own length in which the car may get back in between two blockages
    change_notice: float = 45.0  # m before a blockage or a deadline from which a solid line may be crossed
    # Rollouts
    jerk: float = 2.8  # m/s3: with the pedals' own, under the 4.13 that nuPlan calls comfortable
    brisk_jerk: float = 8.0  # m/s3 that the pedals can follow
    response: float = 0.8  # s in which a speed error is made up
    coasting: float = 0.7  # m/s2: speed that would have to be shed faster than this is not sought
    launch: float = 0.3  # s that a car at rest takes to respond
    run_up: float = 0.38  # m kept before a conflict for each m/s of its traffic, to enter it rolling
    least_glide: float = 1.5  # m/s: creeping any slower up to a conflict only uses up the run-up
    # Gaps and responses
    trailing_gap: float = 0.3  # s kept behind whoever passes first
    person_gap: float = 2.0  # times the time gaps, for a walker
    committed: float = 0.5  # share of the time gaps that keeps a manoeuvre going once it has begun
    promise: float = 2.5  # s of standing from which a coming gap is in full doubt
    least_reaction: float = 0.25  # s that even an alert driver needs
    easy_stop: float = 6.0  # m/s up to which crossing traffic can be asked to give way
    no_stop: float = 12.0  # m/s from which it cannot
    settling: float = 9.0  # m past a junction from which traffic that we have joined follows us
    asked_braking: float = 2.0  # m/s2 that another driver may be made to use without urgency
    most_asked_braking: float = 5.5  # m/s2 at full urgency; full boldness adds two thirds
    way_out_delay: float = 0.9  # s of a plan after which firm braking must still avoid a plausible future
    # Weights
    contact: float = 2500.0  # of a head-long contact just ahead
    contact_fading: float = 0.25  # 1/s: a contact that is far off may never come
    no_gap: float = 250.0  # of a time gap that has shrunk to nothing
    no_way_out: float = 900.0  # times its probability, of a future that braking could no longer avoid
    beyond_limits: float = 300.0  # of speeding or straining the tyres, so more than any short gap
    doubt: float = 80.0  # at full urgency, of standing behind a blockage, or for a gap that is only promised
    hard_braking: float = 35.0  # for each m/s2 beyond comfort
    effort: float = 20.0  # of going briskly, so more than the progress that it gains by itself
    swerving: float = 1.0  # for each (m/s2)2 s across the road
    courtesy: float = 40.0  # of making another driver brake as hard as may be asked
    followed: float = 0.04  # share of a contact that counts if a follower makes it, so that the car gets away
    closeness: float = 110.0  # for each m2 by which a pass is closer than wanted
    standing_exposed: float = 8.0  # for each second standing in a junction or astride two lanes
    oncoming: float = 5.0  # times that, in the oncoming lane
    squeezing: float = 150.0  # of giving up berths and following gaps, so only against a risk or a long wait
    hesitation: float = 50.0  # of putting off a lane change that has begun, as later always seems easier
    route_lane: float = 25.0  # of being out of a lane that the route is about to need
    queue_jump: float = 200.0  # of leaving such a lane
    siren: float = 110.0  # of being in an emergency vehicle's lane


TUNING = Tuning()
