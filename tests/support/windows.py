"""The command line in a Python that lacks what Windows lacks, with a cp932 console."""

import os
import subprocess
import sys

from tests.support import needs

_WITHOUT_POSIX = """
import os, runpy, signal, sys, warnings
warnings.filterwarnings("error", category=EncodingWarning, module="adapters|gateway|transcoders")
for name in "fcntl grp pty pwd resource syslog termios tty uvloop".split():
    sys.modules[name] = None
for name in "O_DIRECTORY O_NOFOLLOW O_NONBLOCK chown fchmod fchown geteuid getgid getuid".split():
    delattr(os, name)
del signal.SIGALRM, signal.SIGHUP, signal.SIGPIPE, signal.SIGUSR1
runpy.run_module("gateway", run_name="__main__")
"""


def l6cast_without_posix(*arguments, **variables):
    """`variables` are added to the environment. The result's output is bytes."""
    return subprocess.run(
        [sys.executable, "-X", "warn_default_encoding", "-c", _WITHOUT_POSIX, *arguments],
        env=os.environ | {"PYTHONIOENCODING": "cp932"} | variables,
        cwd=needs.ROOT,
        capture_output=True,
        timeout=120,
        check=False,
    )
