"""The product as a stranger installs it: in a clean environment, outside the checkout."""

import subprocess
import sys

import pytest

from tests.support import needs
from tests.support.frames import KANAGAWA
from tests.support.net import wait_for
from tests.support.rtcm import numbers


def run(*command, **options):
    result = subprocess.run(list(map(str, command)), capture_output=True, check=False, **options)
    assert result.returncode == 0, result.stderr.decode()
    return result.stdout


def wheel(folder):
    run(sys.executable, "-m", "build", "--wheel", "--outdir", folder, needs.ROOT)
    [built] = folder.glob("*.whl")
    return built


def git_url(folder):
    if not (needs.ROOT / ".git").exists():
        pytest.skip("this copy is not a git checkout")
    needs.program("git")
    return f"git+{needs.ROOT.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_demo_and_convert_work_after_installing(lab, source):
    run(sys.executable, "-m", "venv", "--without-pip", lab.folder / "venv")
    python, l6cast = lab.folder / "venv/bin/python", lab.folder / "venv/bin/l6cast"
    run(
        sys.executable,
        "-m",
        "pip",
        "--python",
        python,
        "install",
        "--no-compile",
        source(lab.folder),
    )
    demo = lab.gateway("demo", command=[l6cast], cwd=lab.folder).wait_until_healthy()
    assert [demo.get(path)[0] for path in ("/", "/status.js", "/status.css")] == [200] * 3
    assert b"pip install '.[broker]'" in demo.data
    assert demo.get("/rrlp?at=35,139,0")[0] == 501
    rover = lab.rover(demo.ntrip, "CLAS_VRS", KANAGAWA.position)
    wait_for(lambda: 1074 in numbers(rover.data))
    frames = b"".join(KANAGAWA.frames(30))
    assert 1057 in numbers(run(l6cast, "convert", "-", "--to", "ssr", input=frames, cwd=lab.folder))
