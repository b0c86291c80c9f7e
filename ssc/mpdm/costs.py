"""What a lateral policy costs beyond its rollout's own progress and safety, in metres of progress."""

import math

from ssc.arrays import Floats
from ssc.compiled import inner
from ssc.frenet import STEP
from ssc.mpdm.aims import lane_at
from ssc.mpdm.situation import BORROW, HOME, RIGHT, Situation
from ssc.mpdm.survey import AT_L, AT_S, FORWARD, KIND, PACE
from ssc.mpdm.tactics import CLOSE, Choice
from ssc.mpdm.traffic import LAUNCH, boldness
from ssc.road import junction_within
from ssc.scene import Kind

_ROUTE_CHANGE, _QUEUE_JUMP, _IN_THE_WAY = 25.0, 200.0, 110.0
_NO_OVERTAKING = 90.0  # m before a junction or a stop


@inner
def lane_cost(situation: Situation, policy: int, now: int, blocked: float) -> float:
    """The price of a policy's lane, apart from the progress that it makes."""
    road, start, settings = situation.road, situation.start, situation.settings
    cost, siren = 0.0 if policy == situation.memory.policy else settings.switch_cost, False
    for facts in situation.facts:
        near = -70 < facts[AT_S] - start.s < 8 and abs(facts[AT_L]) < 5.5
        if facts[KIND] == Kind.EMERGENCY.value and near and facts[FORWARD] > max(0.9 * facts[PACE], 1.0):
            siren = True
            if lane_at(road, facts[AT_S], facts[AT_L]) == policy:
                cost += _IN_THE_WAY
    if policy == HOME:
        # Staying behind a blockage only puts off the price of leaving the lane.
        return cost + (settings.change_cost if blocked - start.s < 18 + 3 * start.speed else 0.0)
    cost += settings.change_cost * (1.3 if policy == BORROW else 1.1 if policy == RIGHT else 1.0)
    if blocked - start.s < 100 or siren:
        return cost
    if situation.goals.home_by < math.inf:
        return cost + _ROUTE_CHANGE + (0.0 if policy == now else _QUEUE_JUMP)
    goals = situation.goals
    ending = min(goals.stop_at, goals.leave_by, goals.red_at, goals.goal) - start.s < _NO_OVERTAKING
    ending = ending or junction_within(road, start.s, start.s + _NO_OVERTAKING - STEP)
    return cost + (0.0 if not ending else _ROUTE_CHANGE if policy == now else _QUEUE_JUMP)


@inner
def _oncoming_too_soon(situation: Situation, motion: Floats, back_at: float) -> bool:
    """Whether oncoming traffic arrives before a borrowed lane is handed back, beyond the horizon too."""
    time = situation.slices * situation.step + (back_at - motion[-1, 0]) / max(motion[-1, 1], 0.1)
    for k in range(situation.slices, 0, -1):
        if motion[k, 0] >= back_at:
            time = k * situation.step
    time += 0.2 + situation.settings.time_gap * boldness(situation, situation.memory.policy == BORROW)
    time += LAUNCH if situation.start.speed < 0.5 else 0.0
    for facts in situation.facts:
        oncoming = 0.5 < facts[AT_L] < 5.5 and facts[AT_S] > back_at - 10 and facts[FORWARD] < -0.5
        if oncoming and facts[AT_S] + facts[FORWARD] * time < back_at + situation.body.front + 2.5:
            return True
    return False


@inner
def risk_cost(
    situation: Situation, policy: int, now: int, choice: Choice, exposure: tuple[float, float]
) -> float:
    """The price of leaving the lane in trouble, and of the stretch `exposure` in the oncoming lane."""
    cost, motion = 0.0, choice.motion
    if policy not in (now, situation.memory.policy) and choice.cost > CLOSE / 2:
        cost += CLOSE  # trouble is met in the lane, unless another lane is free of it
    if policy == BORROW and exposure[0] < math.inf:
        too_soon = situation.start.s < exposure[0] and _oncoming_too_soon(situation, motion, exposure[1])
        cost += CLOSE / 2 if choice.yields or too_soon else 0.0
    if motion[-1, 1] < 0.5 and exposure[0] <= motion[-1, 0] <= exposure[1]:
        cost += CLOSE / 2
    return cost
