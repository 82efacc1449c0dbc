"""The released commit, installed from this repository's history."""

import fcntl
import subprocess
import sys

from tests.support import needs

COMMIT = "56ca893"


def install(folder):
    """The command that runs it. Test processes that name the same folder share one copy."""
    needs.commit(COMMIT)
    target = folder / "release"
    with (folder / "release.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not target.exists():
            source = f"git+{needs.ROOT.as_uri()}@{COMMIT}"
            pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps"]
            subprocess.run([*pip, "--target", target, source], check=True, capture_output=True)
    return ["env", f"PYTHONPATH={target}", sys.executable, str(target / "bin/l6cast")]


def python(command, code):
    """What a program prints that imports the same l6cast as `command` runs."""
    interpreter = command[: command.index(sys.executable) + 1]
    done = subprocess.run([*interpreter, "-c", code], check=True, capture_output=True, cwd="/")
    return done.stdout.decode()
