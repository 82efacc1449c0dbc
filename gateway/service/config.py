"""The configuration file."""

import re
import tomllib
from pathlib import Path
from typing import Any, Literal

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from adapters.text import read_text
from gateway.engine.mounts.settings import DEFAULT_MOUNTS, NAME_RULE, MountSettings, Name
from gateway.inputs.settings import InputSettings, RecordingSettings
from gateway.mqtt.settings import MqttSettings
from gateway.ntrip.settings import NtripSettings
from gateway.web.settings import HttpSettings
from transcoders.errors import UserError

FORMAT_VERSION = 1
_MOST_CHARACTERS = 1_000_000


class LogSettings(Struct, frozen=True, forbid_unknown_fields=True):
    format: Literal["text", "json"] = "text"
    level: Literal["debug", "info", "warning", "error"] = "info"


class Config(InputSettings, frozen=True, forbid_unknown_fields=True):
    version: int = FORMAT_VERSION
    node: Name | None = None
    state_directory: str | None = None
    ocean_loading: str | None = None
    predict: bool = True
    default_mounts: bool = True
    mounts: tuple[MountSettings, ...] = ()
    ntrip: NtripSettings = NtripSettings()
    http: HttpSettings = HttpSettings()
    mqtt: MqttSettings = MqttSettings()
    recording: RecordingSettings | None = None
    log: LogSettings = LogSettings()

    def all_mounts(self) -> dict[str, MountSettings]:
        defaults = list(DEFAULT_MOUNTS) if self.default_mounts else []
        if any(
            uri.lower().startswith("source://") and uri.endswith("/CLAS_LOCAL")
            for uri in self.inputs
        ):
            defaults = [each for each in defaults if not each.refine]  # the name is taken
        return {settings.name: settings for settings in (*defaults, *self.mounts)}


def load(path: Path) -> Config:
    """Relative paths in the file count from its directory."""
    text = read_text(path)
    if len(text) > _MOST_CHARACTERS:
        raise UserError(f"{path}: a configuration may have {_MOST_CHARACTERS:,} characters at most")
    try:
        table = tomllib.loads(text)
        if isinstance(table.get("version"), int) and table["version"] != FORMAT_VERSION:
            raise UserError(f"{path}: version: this l6cast reads version {FORMAT_VERSION} only")
        config = msgspec.convert(_with_default_mounts(table), Config)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise UserError(f"{path} is not valid TOML: {error}") from None
    except msgspec.ValidationError as error:
        raise UserError(f"{path}: {_naming_the_key(str(error))}") from None
    return _with_paths_from(path.parent, config)


def _with_default_mounts(table: dict[str, Any]) -> dict[str, Any]:
    """A mount that has a default's name has its product and service too, unless it says not."""
    mounts = table.get("mounts")
    for mount in mounts if isinstance(mounts, list) else ():
        for default in DEFAULT_MOUNTS:
            if isinstance(mount, dict) and mount.get("name") == default.name:
                mount.setdefault("product", default.product)
                mount.setdefault("service", default.service.value)
                if default.refine and (mount["product"], mount["service"]) == ("vrs", "clas"):
                    mount.setdefault("refine", True)
    return table


def _naming_the_key(message: str) -> str:
    problem, _, place = message.partition(" - at `$")
    key = place.rstrip("`").lstrip(".")
    if field := re.fullmatch(
        r"Object (contains unknown|missing required) field `(.*)`", problem, re.S
    ):
        state = "unknown key" if field[1].startswith("contains") else "this key is required"
        return f"{f'{key}.{field[2]}'.lstrip('.')}: {state}"
    if problem.startswith("Expected `str` matching regex"):
        return f"{key}: {NAME_RULE}"
    return f"{key}: {problem[0].lower()}{problem[1:].replace(' | null', '').replace('`', '')}"


def _with_paths_from(directory: Path, config: Config) -> Config:
    def resolve(name: str) -> str:
        return name if name == "-" or "://" in name else str(directory / Path(name).expanduser())

    def resolved(settings: Any, *keys: str) -> Any:  # noqa: ANN401
        paths = {key: resolve(getattr(settings, key)) for key in keys if getattr(settings, key)}
        return replace(settings, **paths)

    top: Config = resolved(config, "state_directory", "ocean_loading")
    return replace(
        top,
        inputs=tuple(map(resolve, config.inputs)),
        nav=tuple(map(resolve, config.nav)),
        monitors=tuple(resolved(each, "input", "antex") for each in config.monitors),
        mounts=tuple(resolved(mount, "datum") for mount in config.mounts),
        ntrip=resolved(config.ntrip, "certificate", "key", "users"),
        mqtt=resolved(config.mqtt, "ca"),
        recording=config.recording and resolved(config.recording, "directory"),
    )
