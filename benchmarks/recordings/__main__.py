"""Download the public recordings by commit, and keep those whose checksum is right."""

import argparse
import hashlib
import sys
import tomllib
from http.client import HTTPException
from pathlib import Path
from urllib.request import urlopen

from benchmarks.recordings import CACHE, keep
from benchmarks.recordings.antennas import write_antennas

LIST = Path(__file__).with_name("sources.toml")
LARGEST_BYTES = 64 << 20
TIMEOUT_S = 60


def _download(url: str, sha256: str, target: Path) -> None:
    if target.is_file() and hashlib.sha256(target.read_bytes()).hexdigest() == sha256:
        return
    target.unlink(missing_ok=True)
    with urlopen(url, timeout=TIMEOUT_S) as answer:
        content = answer.read(LARGEST_BYTES)
    if hashlib.sha256(content).hexdigest() != sha256:
        raise ValueError("the checksum is wrong")
    keep(target, content)


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mirror", default="https://raw.githubusercontent.com", metavar="URL")
    parser.add_argument("--cache", type=Path, default=CACHE, metavar="FOLDER")
    parser.add_argument("--list", type=Path, default=LIST, metavar="FILE")
    options = parser.parse_args(arguments)
    rows = [
        (name, f"{options.mirror.rstrip('/')}/{each['repository']}/{each['commit']}/{path}", sha256)
        for each in tomllib.loads(options.list.read_text(encoding="utf-8"))["sources"]
        for name, path, sha256 in each["files"]
    ]
    write_antennas(options.cache)
    failed = 0
    for name, url, sha256 in rows:
        try:
            _download(url, sha256, options.cache / name)
        except (OSError, ValueError, HTTPException) as error:
            failed += 1
            sys.stderr.write(f"{url}: {error}\n")
    sys.stdout.write(f"{len(rows) - failed} of {len(rows)} recordings are in {options.cache}\n")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
