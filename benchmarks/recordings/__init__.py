"""Where the recordings are. sources.toml credits the repository that publishes each."""

import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
SHARED = Path(os.environ.get("L6CAST_SHARED", ROOT.parent / "shared"))
CACHE = Path(os.environ.get("L6CAST_RECORDINGS", ROOT / ".recordings"))


def find(name: str) -> Path:
    """The path may not exist. A folder of the cache does not count, as it may be incomplete."""
    shared, cached = SHARED / "data" / name, CACHE / name
    return cached if cached.is_file() and not shared.exists() else shared


def keep(target: Path, content: bytes) -> None:
    """No other process sees a part of the file."""
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(f"{target.name}.{os.getpid()}.part")
    partial.write_bytes(content)
    partial.replace(target)
