"""Fuzzes each target with atheris: [SECONDS [TARGET...]]. Failing inputs land in build/fuzz."""

import re
import subprocess
import sys
from pathlib import Path

OUTPUT = Path("build/fuzz")


def fuzz(name, seconds):
    import atheris

    with atheris.instrument_imports(include=["adapters", "gateway", "transcoders"]):
        from tests.fuzz.targets import TARGETS, seeds

    corpus = OUTPUT / name
    corpus.mkdir(parents=True, exist_ok=True)
    for index, seed in enumerate(seeds(name)):
        (corpus / f"seed{index}").write_bytes(seed)
    limits = [f"-max_total_time={seconds}", "-timeout=10", "-rss_limit_mb=1024", "-max_len=4096"]
    atheris.Setup([name, str(corpus), f"-artifact_prefix={OUTPUT}/{name}-", *limits], TARGETS[name])
    atheris.Fuzz()


def main(seconds="300", *names):
    import pytest

    from tests.fuzz.targets import TARGETS, seeds

    failures = 0
    for name in names or TARGETS:
        try:
            list(seeds(name))
        except pytest.skip.Exception as reason:
            print(f"{name}: skipped, because {reason}", flush=True)
            continue
        command = [
            sys.executable,
            "-c",
            f"from tests.fuzz.run import fuzz; fuzz({name!r}, {int(seconds)})",
        ]
        result = subprocess.run(
            command, capture_output=True, text=True, errors="replace", check=False
        )
        done = re.search(r"Done (\d+) runs in (\d+)", result.stderr)
        if result.returncode == 0 and done:
            print(f"{name}: {int(done[1]):,} inputs in {done[2]} s, no fault", flush=True)
        else:
            failures += 1
            print(f"{name}: FAULT\n{result.stdout[-2000:]}{result.stderr[-400:]}", flush=True)
    return failures


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
