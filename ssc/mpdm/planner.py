"""MPDM: every policy's paths are rolled out, and priced by one cost."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ssc.behavior import Behavior, Settings, Task
from ssc.corridor.edges import widened
from ssc.elements import LaneChange
from ssc.frenet import STEP, project, station, to_world
from ssc.inputs.arguments import shaped
from ssc.mpdm.cost import Cost
from ssc.mpdm.lane_cost import lane_cost
from ssc.mpdm.lanes import HOME, Lanes, lanes_of
from ssc.mpdm.lattice import Guide
from ssc.mpdm.policies import POLICIES, TURNS, Offer, Policy, squeezing_price
from ssc.mpdm.rollout import EDGE, LANE_END, STOP, free_run
from ssc.mpdm.search import Verdict, search
from ssc.mpdm.situation import EgoModel, FreeRun, Situation, Traffic, Way, weighed_boxes, without_chances
from ssc.mpdm.tuning import TUNING
from ssc.mpdm.urgency import Urgency
from ssc.prediction.predictor import Prediction
from ssc.prediction.survey import Survey
from ssc.road import Road
from ssc.scene import Body
from ssc.space import Space
from ssc.state import Seeds

_CAUSES = {LANE_END: "lane end", EDGE: "road edge"}
_TRACK_BEYOND = 22.0  # m of path beyond the farthest that the car can get
_SOON = 80  # samples of a path by which it is named
_AT_LIGHT = 15.0  # m before a red light within which the car waits for nothing else
_AT_JUNCTION = 12.0  # m
_RUNNER_UP = 30.0  # m of cost within which a policy is rolled out although it cannot win


class Tried(NamedTuple):
    """An offer, rolled out."""

    offer: Offer
    verdict: Verdict
    cost: Cost


class Mpdm:
    """The behaviour planner. It remembers its last choice, and how long the car has been held up."""

    def __init__(self, settings: Settings, body: Body, policies: Sequence[Policy] = POLICIES) -> None:
        self._settings, self._body, self._policies = settings, body, policies
        self._survey = Survey(settings.behavior.blockage_wait)
        self.urgency = Urgency(settings.behavior.patience)
        self._last: Offer | None = None
        self._yielding = self._siren = self._at_edge = self._walled_in = False
        self._has_way_on = False  # some offer of this cycle gets on, now or after a wait
        self._cycles = 0
        self._road: Road | None = None  # whose lanes `_last` counts
        self._cycle: tuple[Situation, Lanes, dict[str, Tried], float] | None = None

    def propose(self, prediction: Prediction, task: Task, space: Space, dt: float) -> list[Behavior]:
        """The best rollout of each policy."""
        self._recount_lanes(task)
        situation = self._situation(prediction, task, space, dt)
        lanes = lanes_of(situation)
        tried = {_name(each, lanes): each for each in self._best_of_each(situation, prediction, lanes, dt)}
        if dt > 0:
            self._cycle = situation, lanes, tried, dt
        followers = situation.traffic.states.following[prediction.rows].nonzero()[0].tolist()
        return [
            self._behavior(name, each, lanes, prediction, task, followers) for name, each in tried.items()
        ]

    def commit(self, behavior: Behavior) -> None:
        """Remember the behaviour that is driven."""
        assert self._cycle is not None, "nothing has been proposed"
        (ego, way, traffic, _), lanes, tried, dt = self._cycle
        offer, verdict, cost = tried[behavior.name]
        blockage = (
            verdict.cause >= 0 and traffic.states.obstructing.item(traffic.actors.item(verdict.cause)) >= 1
        )
        at_junction = way.road.has_junction(ego.start.s, _AT_JUNCTION)
        queueing = way.goals.red_at - ego.start.s < _AT_LIGHT
        held_up = (
            verdict.yields
            or blockage
            or verdict.cause in (LANE_END, EDGE)
            or (verdict.cause >= 0 and at_junction)
        )
        clear = not (
            verdict.yields or at_junction or offer.borrows or offer.lane != lanes.now or cost.courtesy > 1
        )
        stream = traffic.states.speeds.item(traffic.actors.item(verdict.cause)) if verdict.cause >= 0 else 0.0
        self._cycles += 1
        self._at_edge = verdict.cause == EDGE or offer.leeway > 0
        self._walled_in = offer.chances or (blockage and not self._has_way_on)
        self.urgency.update(ego.start.speed, held_up and not queueing, clear, stream, dt)
        self._last, self._yielding, self._siren = offer, verdict.yields, bool(lanes.sirens[lanes.now])

    def _best_of_each(
        self, situation: Situation, prediction: Prediction, lanes: Lanes, dt: float
    ) -> Iterable[Tried]:
        """The cheapest offer of each name. No term is negative, so some terms bound the cost from below."""
        best, least, self._has_way_on = dict[str, Tried](), math.inf, False
        offers = (offer for policy in self._policies for offer in policy.offers(situation, lanes, self._last))
        for offer in _with_concessions(situation, lanes, offers, self._at_edge, self._walled_in):
            if dt > 0 and offer.turn not in (None, self._cycles % TURNS):
                continue
            plain = best.get(offer.name)
            rival = sum(plain.cost) if plain else math.inf
            lane, switching = lane_cost(situation, lanes, offer), self._switching_cost(situation, offer)
            budget = (min(least, rival) if offer.price else least + _RUNNER_UP) - lane - switching
            if budget <= (plain.cost.progress if plain and offer.price and _is_free(plain) else 0.0):
                continue
            verdict = self._search(situation, prediction, lanes, offer, budget)
            stands = verdict.speeds.item(-1) == 0
            self._has_way_on |= verdict.yields or verdict.cost.risk > 0 or not stands
            if verdict.yields and stands:
                lane = lane_cost(situation, lanes, offer, waits=True)
            cost = Cost(*verdict.cost[:-2], lane, switching)
            if sum(cost) < rival:
                best[offer.name], least = Tried(offer, verdict, cost), min(least, sum(cost))
        return best.values()

    def _recount_lanes(self, task: Task) -> None:
        """Where the route changes lane, the lanes come to be counted from another one."""
        old, self._road = self._road, task.ground.road
        if old is self._road or old is None or self._last is None or self._cycle is None:
            return
        situation, lanes = self._cycle[:2]
        s, line = situation.ego.start.s, self._road.line
        x, y = to_world(old.line, s, lanes.centres.item(self._last.lane, 0))
        z = old.line.item(station(s, len(old.line)), 2)
        offset = project(line, x, y, z, task.start.s - 5, task.start.s + 5)[1]
        lane = HOME if abs(offset) < 1.5 else int(math.copysign(1, offset))
        self._last = self._last._replace(lane=lane, guide=self._last.guide._replace(begins_at=-math.inf))

    def _situation(self, prediction: Prediction, task: Task, space: Space, dt: float) -> Situation:
        planner, limits, emergency, zones, behavior, _ = self._settings
        start, road = task.start, task.ground.road
        slices = planner.slices + round(TUNING.foresight / planner.step)
        urgency = self.urgency.level(start, task.goals, self._siren)
        boldness = behavior.boldness * min(3 * self.urgency.from_waiting + self._siren, 1.0)
        here = station(start.s, len(road.line))
        races = self._siren or self.urgency.stream > TUNING.no_stop
        eagerness = boldness * (races and start.speed < 0.85 * road.speed_limits.item(here))
        ego = EgoModel(
            start,
            self._body,
            behavior,
            limits,
            emergency,
            urgency,
            boldness,
            eagerness,
            planner.step,
            planner.slices,
            slices,
        )
        way = Way(road, space.paved, space.speed_caps, task.goals)
        states = self._survey.update(prediction.actors, road, start, task.goals.red_at, dt)
        boxes = weighed_boxes(space.boxes, prediction.futures, prediction.rows, states, ego, zones)
        traffic = Traffic(prediction.rows, prediction.probabilities, prediction.likely, *boxes, states)
        top = max(
            min(road.speed_limits[here : here + 300].max() + behavior.outrun / 2, limits.speed), start.speed
        )
        samples = int((top * slices * planner.step + _TRACK_BEYOND) / STEP)
        return Situation(ego, way, traffic, FreeRun(*free_run(ego, way, samples)))

    def _switching_cost(self, situation: Situation, offer: Offer) -> float:
        lane, borrows = (self._last.lane, self._last.borrows) if self._last else (HOME, False)
        switches = offer.lane != lane or offer.borrows != borrows
        return offer.price + (situation.ego.settings.switch_cost if switches else 0.0)

    def _search(
        self, situation: Situation, prediction: Prediction, lanes: Lanes, offer: Offer, budget: float
    ) -> Verdict:
        start, goals, room = situation.ego.start, situation.way.goals, TUNING.steering_room
        # The next change's deadline must leave the car room to finish this one.
        leave_by = goals.leave_by if offer.lane == lanes.now else max(goals.leave_by, start.s + room + 4)
        ends_at = min(
            offer.ends_at - room - 4, leave_by, math.inf if offer.lane == HOME else goals.home_by - room
        )
        last = self._last
        continued = last is not None and (offer.lane, offer.borrows) == (last.lane, last.borrows)
        begun = offer.lane == lanes.now or abs(start.slope) > 0.01 or start.speed < TUNING.shaping_speed
        committed = continued and begun and not self._yielding
        if offer.leeway:
            paved = widened(situation.way.paved, offer.leeway)
            situation = situation._replace(way=situation.way._replace(paved=paved))
        if offer.chances:
            situation = situation._replace(traffic=without_chances(situation.traffic))
        if offer.borrows:
            eagerness = max(situation.ego.eagerness, min(2 * situation.ego.urgency, 1.0))
            situation = situation._replace(ego=situation.ego._replace(eagerness=eagerness))
        samples, (aims, band, *rest) = len(situation.free.speeds), offer.guide
        aims, band = shaped("guide.aims", aims, samples), shaped("guide.band", band, samples, 2)
        return search(
            situation, prediction.futures, Guide._make((aims, band, *rest)), ends_at, committed, budget
        )

    def _behavior(
        self, name: str, tried: Tried, lanes: Lanes, prediction: Prediction, task: Task, followers: list[int]
    ) -> Behavior:
        (offer, verdict, cost), elements = tried, []
        if offer.lane != lanes.now and not (offer.borrows or offer.guide.urgent):
            centres = lanes.centres.item(lanes.now, 0), lanes.centres.item(offer.lane, 0)
            if abs(centres[1] - centres[0]) > 1:
                elements.append(LaneChange(*centres, self._settings.behavior.change_duration))
        bound_by = task.stop_reason if verdict.cause == STOP else _CAUSES.get(verdict.cause, "")
        return Behavior(
            name,
            Seeds(verdict.s, verdict.speeds, verdict.track),
            cost._asdict(),
            bound_by=prediction.name(verdict.cause) if verdict.cause >= 0 else bound_by,
            until=verdict.until,
            elements=elements,
            strained=verdict.strain > 1,
            over_limit=verdict.over_limit,
            leeway=offer.leeway,
            in_margins=verdict.in_margins,
            contact=verdict.contact,
            followers=followers,
            lane=offer.lane,
            yields=verdict.yields,
            cause=verdict.cause,
        )


def _with_concessions(
    situation: Situation, lanes: Lanes, offers: Iterable[Offer], at_edge: bool, walled_in: bool
) -> Iterator[Offer]:
    """The offers; and each again without berths, past the edges or past doors, if those are in the way."""
    ego, _, traffic, _ = situation
    near = ego.start.speed < TUNING.shaping_speed and traffic.berths[traffic.stands].any()
    for offer in offers:
        yield offer
        price = offer.price + squeezing_price(situation)
        if near and not offer.guide.squeezes:
            yield offer._replace(guide=offer.guide._replace(squeezes=True), price=price)
        if at_edge:
            yield offer._replace(leeway=TUNING.leeway, price=price)
        if walled_in:
            band = offer.guide.band.copy()
            band[:, 0] = np.minimum(band[:, 0], lanes.road[:, 0] + 0.1)
            yield offer._replace(guide=offer.guide._replace(band=band), chances=True, price=price)


def _is_free(tried: Tried) -> bool:
    """Whether a rollout keeps going behind its lane's traffic, so that no variant of it gets farther."""
    verdict = tried.verdict
    return not (verdict.yields or tried.cost.risk) and verdict.speeds.item(-1) > TUNING.easy_stop


def _name(tried: Tried, lanes: Lanes) -> str:
    offer, offsets = tried.offer, tried.verdict.track[:_SOON, 0]
    strays = np.abs(offsets - offer.guide.aims[:_SOON])
    nudges = offer.name == "keep" and strays.max() > strays[0] + 0.1
    return f"{'nudge' if nudges else offer.name}/{'yield' if tried.verdict.yields else 'go'}"
