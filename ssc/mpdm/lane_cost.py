"""The term of the cost that the route decides: what it costs to be in each lane."""

import math

from ssc.mpdm.lanes import HOME, RIGHT, Lanes
from ssc.mpdm.policies import Offer
from ssc.mpdm.situation import Situation
from ssc.mpdm.tuning import TUNING
from ssc.mpdm.urgency import deadline

_WAITING = 0.4  # share of the present lane's price for a change that stands until the horizon
_NO_OVERTAKING = 90.0  # m before a junction or a stop


def lane_cost(situation: Situation, lanes: Lanes, offer: Offer, waits: bool = False) -> float:
    """The price of an offer's lane. A change that is put off, or `waits`, pays for the present one too."""
    ego, cost = situation.ego, _lane_price(situation, lanes, offer)
    reach = max(ego.start.speed, TUNING.shaping_speed) * ego.horizon * ego.step
    share = min(max((offer.guide.begins_at - ego.start.s) / reach, _WAITING * waits), 1.0)
    if share == 0:
        return cost
    return cost + share * max(_lane_price(situation, lanes, offer._replace(lane=lanes.now)) - cost, 0.0)


def _lane_price(situation: Situation, lanes: Lanes, offer: Offer) -> float:
    (start, _, settings, *_), (road, _, _, goals) = situation.ego, situation.way
    cost, blocked = TUNING.siren * lanes.sirens.item(offer.lane), lanes.blocked_at.item(HOME) - start.s
    if offer.borrows:
        return cost + 1.3 * settings.change_cost
    if offer.lane == HOME:
        # Staying behind a blockage only puts off the price of leaving the lane.
        return cost + (settings.change_cost if blocked < 18 + 3 * start.speed else 0.0)
    cost += settings.change_cost * (1.1 if offer.lane == RIGHT else 1.0)
    if blocked < 100 or any(lanes.sirens.tolist()):
        return cost
    ending = min(goals.stop_at, goals.leave_by, goals.red_at, goals.goal) - start.s < _NO_OVERTAKING
    if ending or goals.home_by < math.inf or road.has_junction(start.s, _NO_OVERTAKING):
        cost += TUNING.route_lane * (1 + 4 * deadline(start, goals))
        cost += 0.0 if offer.lane == lanes.now else TUNING.queue_jump
    return cost
