"""Recordings, checkers and programs that tests rely on.

A missing one skips the test on a user's machine and fails it in CI.
"""

import importlib
import importlib.util
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from benchmarks.recordings import find

ROOT = Path(__file__).resolve().parents[2]
SHARED = Path(os.environ.get("L6CAST_SHARED", ROOT.parent / "shared"))


def _missing(what):
    if os.environ.get("CI"):
        pytest.fail(f"{what} is missing")
    pytest.skip(f"{what} is missing", allow_module_level=True)


def recording(name):
    path = find(name)
    return (
        path
        if path.exists()
        else _missing(f"the recording {name} (make data, or set L6CAST_SHARED)")
    )


def beside(neighbour, name):
    """A recording in the folder of another, which may be public where this one is not."""
    return recording(f"{neighbour.rpartition('/')[0]}/{name}")


def checker(name):
    path = SHARED / "tools" / name
    return path if path.exists() else _missing(f"the checker {name} (set L6CAST_SHARED)")


def program(name):
    search = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin"])
    return shutil.which(name, path=search) or _missing(f"the program {name}")


def commit(name):
    command = [program("git"), "cat-file", "-e", f"{name}^{{commit}}"]
    if subprocess.run(command, cwd=ROOT, capture_output=True, check=False).returncode:
        _missing(f"the commit {name} (use a git clone with its history)")


def module(name):
    try:
        return importlib.import_module(name)
    except ImportError:
        return _missing(f"the Python package {name}")


def git(*arguments):
    return subprocess.check_output([program("git"), *arguments], cwd=ROOT, text=True)


def installed(name):
    """Without importing it: the two RTKLIB packages cannot share a process."""
    return importlib.util.find_spec(name) or _missing(f"the Python package {name}")
