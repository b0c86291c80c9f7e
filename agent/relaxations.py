"""Names what a plan gave up.

It asks the behaviour layer nothing: the finished trajectory is held to the prediction, the map, the lights
and the configured limits, so no rule can give something up in silence.
"""

from collections.abc import Iterator

from agent.course import Leg
from ssc.prediction.predictor import Prediction
from ssc.qp.trajectory import PATH_S, Trajectory
from ssc.safety.audit import Broken, audit
from ssc.scene import Body, Light, Scene
from ssc.semantic_map import StopKind
from ssc.settings import Limits

_BOUNDS = [field.replace("_", " ") for field in Broken._fields]
_AT_REST = 0.05  # m/s
_AT_SIGN = 4.0  # m from the bumper to a sign's line within which a stop counts, as in the leaderboard
_SIGN_BEHIND = 20.0  # m past its line, after which a sign asks for a new stop


class Relaxations:
    """Remembers the signs at which the car has stopped."""

    def __init__(self, body: Body, limits: Limits, step: float) -> None:
        self._body, self._limits, self._step = body, limits, step
        self._stopped_at: set[float] = set()

    def of(self, trajectory: Trajectory, scene: Scene, prediction: Prediction, leg: Leg) -> tuple[str, ...]:
        """The relaxations of each cycle's trajectory in turn, as in `Decision`."""
        road, body = leg.road, self._body
        touched, broken, s_end = audit(
            trajectory, (road.line, road.edges, road.speed_limits), prediction.futures, prediction.likely,
            body, self._limits, self._step,
        )  # fmt: skip
        ids = [prediction.actors.ids.item(prediction.rows.item(row)) for row in touched.tolist()]
        lines = self._lines_passed(
            scene, leg, trajectory.path.item(0, PATH_S) + body.front, s_end + body.front
        )
        bounds = [name for name, is_broken in zip(_BOUNDS, broken, strict=True) if is_broken]
        if leg.exit_side == 0 and s_end + body.front > leg.lane_end:  # the line and its edges run on
            bounds.append("road edge")
        return tuple(dict.fromkeys([*(f"actor {id_}" for id_ in sorted(ids) if id_ >= 0), *lines, *bounds]))

    def _lines_passed(self, scene: Scene, leg: Leg, nose_from: float, nose_to: float) -> Iterator[str]:
        stops = leg.stops.tolist()
        near = {signal for s, _, signal in stops if -_AT_SIGN < nose_from - s < _SIGN_BEHIND}
        self._stopped_at = near if abs(scene.ego.speed) < _AT_REST else self._stopped_at & near
        for s, kind, signal in stops:
            if not nose_from <= s < nose_to:
                continue
            if kind == StopKind.SIGN and signal not in self._stopped_at:
                yield "stop sign"
            elif kind == StopKind.LIGHT and [signal, Light.RED] in scene.lights.tolist():
                yield "red light"
