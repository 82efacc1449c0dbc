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

    def navigation(self, node: str, part: int) -> str:
        """A further part looks like another node's, which is where older edges find it too."""
        return self.feed(f"{node}~{part}" if part else node, "navigation")

    def family(self, topic: str) -> str:
        """The topics that a broker's access rules are likely to treat like this one."""
        kind, name, *leaf = self.levels(topic)
        if kind == "rovers":
            return self.rover("+", leaf[0])
        return self.feed(name, "#") if kind == "feed" else topic

    def levels(self, topic: str) -> list[str]:
        """What follows the prefix."""
        return topic.removeprefix(f"{self._prefix}/").split("/")


def is_name(level: str) -> bool:
    return 0 < len(level) <= LONGEST_ID and level.isprintable() and not {"+", "#"} & set(level)
