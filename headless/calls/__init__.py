"""CARLA's remote calls, by topic. Importing a topic registers its calls."""

import logging

from headless.calls import actors, batch, episode, lights, recorder, scenery, vehicles  # noqa: F401
from headless.calls.registry import DONE, HANDLERS, failure, value
from headless.calls.short_cuts import HARMLESS, STEADY, remember
from headless.errors import Refused
from headless.net.rpc import RpcRequest
from headless.sim.simulator import Simulator

__all__ = ["serve"]

log = logging.getLogger(__name__)


def serve(simulator: Simulator, request: RpcRequest) -> None:
    """Answer one request. No request ends the server."""
    handler = HANDLERS.get(request.method)
    if handler is None:
        log.warning("unsupported call %r", request.method[:100])
        request.fail("the headless server does not support this call")
        return
    if request.method not in STEADY + HARMLESS:
        simulator.answers.clear()
    try:
        result = handler(simulator, request, request.arguments)
        if request.method in STEADY:
            remember(simulator, request, value(result))
        if not handler.replies_itself:
            request.reply(DONE if handler.returns_nothing else value(result))
    except Refused as refusal:
        # Clients never read the reply to a setter, so the log is the only place for its error.
        if handler.returns_nothing:
            log.warning("%s: %s", request.method, refusal)
        request.reply(failure(str(refusal), handler.returns_nothing))
    except Exception:
        log.exception("%s failed", request.method)
        request.fail("internal error; see the server's log")
