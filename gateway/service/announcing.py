"""Puts each change of the gateway's service into the log, in one line."""

import asyncio
import logging
import re

from gateway.service.health import problems
from gateway.service.parts import GatewayParts

log = logging.getLogger(__name__)

_EVERY_S = 1.0
# The parts that meet these log them, with more detail.
_LOGGED_ELSEWHERE = (
    "broker",
    "recording",
    "reload",
    "failure",
    "degraded",
    "satellite",
    "monitor",
    "users",
)
_EXPECTED = ("starting", "no_l6")
_FIGURE = re.compile(r"\d+\.\d+|\d+ (?=usable|of |corrected)|\(.*\)")


async def announce_changes(parts: GatewayParts) -> None:
    """A problem whose figures change is still the same problem."""
    known: dict[str, str] = {}
    while True:
        await asyncio.sleep(_EVERY_S)
        down = tuple(f"input {s.name} is " for s in parts.inputs.statuses if s.state != "up")
        present = {
            _FIGURE.sub("", each.message): each
            for each in problems(parts)
            if each.code not in _LOGGED_ELSEWHERE and not each.message.startswith(down)
        }
        for key in known.keys() - present.keys():
            log.info("no longer so: %s", known.pop(key))
        for key, problem in present.items():
            if key not in known:
                known[key] = problem.message
                level = logging.INFO if problem.code in _EXPECTED else logging.WARNING
                log.log(level, "%s", problem.message)
