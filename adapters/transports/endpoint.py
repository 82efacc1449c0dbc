"""The URIs of live inputs."""

import re
from dataclasses import dataclass, field, replace
from urllib.parse import unquote, urlsplit

from adapters.transports.addresses import LOOPBACK
from adapters.transports.profiles import PROFILES
from transcoders.errors import UserError

_OPTIONS = {
    "serial": ("baud", "setup", "silence"),
    "tcp": ("listen", "setup", "silence"),
    "ntrip": ("version", "silence"),
    "ntrips": ("version", "ca", "silence"),
}
SCHEMES = tuple(_OPTIONS)
_DEFAULT_PORTS = {"ntrip": 2101, "ntrips": 443}
# A login runs to the last @ ahead of the options, so that a password needs little escaping.
_LOGIN = re.compile(r"((?:(?!\?(?:version|ca|silence|setup)=).)*)@(.*)", re.DOTALL)


@dataclass(frozen=True, slots=True)
class Endpoint:
    scheme: str
    label: str  # the URI without its password
    host: str = ""
    port: int = 0
    path: str = ""  # the serial device, or the NTRIP mount
    user: str = ""
    password: str = field(default="", repr=False)
    baud: int = 115_200
    listen: bool = False
    setup: str | None = None
    version: int = 2
    ca: str | None = None
    silence_s: float = 30.0
    observations: bool = False  # whether the set-up also asks for the receiver's measurements


def parse_endpoint(uri: str) -> Endpoint:
    scheme, separator, rest = uri.strip().partition("://")
    scheme = scheme.lower()
    if not separator or scheme not in _OPTIONS:
        raise UserError(f"a live input starts with one of {', '.join(f'{s}://' for s in SCHEMES)}")
    login = ""
    if not rest.startswith("/") and (match := _LOGIN.fullmatch(rest)):
        login, rest = match.groups()
    user, _, password = login.partition(":")
    label = f"{scheme}://{user}@{rest}" if user else f"{scheme}://{rest}"
    place, _, query = rest.partition("?")
    endpoint = Endpoint(scheme, label, user=unquote(user), password=unquote(password))
    try:
        if login and scheme not in _DEFAULT_PORTS:
            raise ValueError(f"{scheme}:// takes no login")
        endpoint = _with_options(endpoint, _split_options(scheme, query))
        return (_with_device if scheme == "serial" else _with_host)(endpoint, place)
    except ValueError as error:
        # A login that could not be told from the rest must not reach the log.
        shown = re.sub(r"(?<=://)([^:/]*):(?!\d*(?:[/?]|$))[^/]*", r"\1:...", label)
        raise UserError(f"{label if login or '[' in label else shown}: {error}") from None


def _split_options(scheme: str, query: str) -> dict[str, str]:
    options: dict[str, str] = {}
    for item in filter(None, query.split("&")):
        name, _, value = item.partition("=")
        if name not in _OPTIONS[scheme]:
            raise ValueError(f"unknown option {name!r}; use {', '.join(_OPTIONS[scheme])}")
        if name in options:
            raise ValueError(f"the option {name} is given twice")
        options[name] = unquote(value)
    return options


def _with_options(endpoint: Endpoint, options: dict[str, str]) -> Endpoint:
    def number(name: str, default: float, lowest: float, highest: int, digits: str) -> float:
        text = options.get(name, str(default))
        if not re.fullmatch(digits, text) or not lowest <= float(text) <= highest:
            raise ValueError(f"{name} must be a number from {lowest} to {highest}")
        return float(text)

    setup = options["setup"].lower() if "setup" in options else None
    if setup is not None and setup not in PROFILES:
        raise ValueError(f"setup must be one of {', '.join(PROFILES)}")
    if options.get("listen"):
        raise ValueError("listen takes no value")
    if options.get("ca") == "":
        raise ValueError("ca must name a file")
    return replace(
        endpoint,
        baud=int(number("baud", endpoint.baud, 300, 4_000_000, r"\d+")),
        version=int(number("version", endpoint.version, 1, 2, r"\d")),
        silence_s=number("silence", endpoint.silence_s, 0.1, 86_400, r"\d*\.?\d+"),
        listen="listen" in options,
        setup=setup,
        ca=options.get("ca"),
    )


def _with_device(endpoint: Endpoint, place: str) -> Endpoint:
    path = unquote(place)
    if not path.startswith("/") or not path.isprintable():
        raise ValueError("name the device with three slashes, as in serial:///dev/ttyACM0")
    return replace(endpoint, path=path)


def _with_host(endpoint: Endpoint, place: str) -> Endpoint:
    parts = urlsplit(f"//{place}", allow_fragments=False)
    try:
        port = _DEFAULT_PORTS.get(endpoint.scheme) if parts.port is None else parts.port
    except ValueError:
        port = None
    if not port:
        raise ValueError("write HOST:PORT, with a port from 1 to 65535")
    host = parts.hostname or (LOOPBACK if endpoint.scheme == "tcp" else "")
    if not re.fullmatch(r"[\w.:%-]+", host, re.ASCII):
        raise ValueError("the host is missing or is not a name or address")
    mount = unquote(parts.path.strip("/"))
    if endpoint.scheme == "tcp" and mount:
        raise ValueError("tcp:// takes no path; a caster's mount needs ntrip://")
    if endpoint.scheme != "tcp" and not mount:
        raise ValueError(f"name the mount, as in {endpoint.scheme}://HOST:PORT/MOUNT")
    return replace(endpoint, host=host, port=port, path=mount)
