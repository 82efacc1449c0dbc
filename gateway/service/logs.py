"""The service's log: one line for each record, readable or JSON."""

import json
import logging
import time

from gateway.service.config import LogSettings

_ESCAPES = {code: f"\\x{code:02x}" for code in (*range(32), *range(127, 160))}


class _Formatter(logging.Formatter):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        moment = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(record.created))
        level, message = record.levelname.lower(), record.getMessage()
        trace = self.formatException(record.exc_info) if record.exc_info else None
        if self._as_json:
            fields = {"time": moment, "level": level, "logger": record.name, "message": message}
            return json.dumps(fields | ({"exception": trace} if trace else {}))
        return f"{moment} {level} {message.translate(_ESCAPES)}" + (f"\n{trace}" if trace else "")


def configure(settings: LogSettings) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(settings.format == "json"))
    # Libraries stay at warnings: their debug output can hold what was sent, passwords too.
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    for package in ("gateway", "adapters"):
        logging.getLogger(package).setLevel(settings.level.upper())
    for library in ("amqtt", "transitions", "mqtt"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
