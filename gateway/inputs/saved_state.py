"""Keeps the ephemerides across restarts, so that stations need not wait for the sky."""

import asyncio
import logging
from pathlib import Path

from adapters import saved_ephemerides
from gateway.engine.pipeline import Pipeline, Product
from transcoders.errors import UserError
from transcoders.gnss.ephemeris import Navigation

log = logging.getLogger(__name__)

_SAVE_EVERY_S = 10


class SavedState(Product):
    name = "saved state"

    def __init__(self, directory: Path, pipeline: Pipeline) -> None:
        self.problem: str | None = None
        self._path = directory / "ephemerides.json"
        self._pipeline = pipeline
        self._changed = True  # navigation files were read before this began to listen

    def restore(self) -> None:
        """A file that cannot be read is kept aside: it may be from a later release."""
        try:
            for item in saved_ephemerides.load(self._path):
                self._pipeline.add_navigation(item)
        except UserError as error:
            aside = self._path.with_suffix(".unreadable")
            log.warning("%s; starting without it, and keeping it as %s", error, aside.name)
            self._path.replace(aside)

    def on_navigation(self, item: Navigation) -> None:
        self._changed = True

    async def run(self) -> None:
        try:
            while True:
                await asyncio.sleep(_SAVE_EVERY_S)
                await asyncio.to_thread(self._save, self._due())
        finally:
            self._save(self._due())

    def _due(self) -> list[Navigation]:
        items = self._pipeline.navigation() if self._changed else []
        self._changed &= not items
        return items

    def _save(self, items: list[Navigation]) -> None:
        if not items:
            return
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            saved_ephemerides.save(self._path, items)
            self.problem = None
        except (OSError, UserError) as error:
            self._changed, self.problem = True, f"cannot save {self._path}: {error}"
