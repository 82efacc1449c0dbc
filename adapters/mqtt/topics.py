"""The topic tree."""

from transcoders.errors import UserError

DEFAULT_PREFIX = "l6cast"
LONGEST_ID = 64


class Topics:
    def __init__(self, prefix: str) -> None:
        levels = prefix.split("/")
        if not all(map(is_name, levels)) or prefix.startswith("$") or len(prefix) > 200:
            raise UserError(f"{prefix!r} is not a topic prefix: use names between single slashes")
        self._prefix = prefix

    def stream(self, mount: str) -> str:
        return f"{self._prefix}/streams/{mount}"

    def rover(self, rover: str, leaf: str) -> str:
        return f"{self._prefix}/rovers/{rover}/{leaf}"

    def status(self, node: str) -> str:
        return f"{self._prefix}/status/{node}"

    def feed(self, node: str, leaf: str) -> str:
        return f"{self._prefix}/feed/{node}/{leaf}"

    def levels(self, topic: str) -> list[str]:
        """What follows the prefix."""
        return topic.removeprefix(f"{self._prefix}/").split("/")


def is_name(level: str) -> bool:
    return 0 < len(level) <= LONGEST_ID and level.isprintable() and not {"+", "#"} & set(level)
