"""What users of Windows and macOS need, as far as Linux can imitate it."""

import re
import socket
import threading
import tomllib

import pytest
from packaging.requirements import Requirement

from tests.support import needs
from tests.support.frames import KANAGAWA, sbf, wrapped
from tests.support.net import free_port
from tests.support.rig import convert, station
from tests.support.windows import l6cast_without_posix

NAME = "屋上 Genève 🛰"  # cp932 has only the first word


def test_convert_replaces_a_file(lab):
    data, output = b"".join(KANAGAWA.frames(40)), lab.write(f"{NAME}.rtcm3", b"yesterday")
    options = ["--to", "vrs", "--at", KANAGAWA.at, "--nav", KANAGAWA.nav_path, "-o", output]
    done = l6cast_without_posix("convert", lab.write(f"{NAME}.l6", data), *options)
    assert done.returncode == 0, done.stderr
    assert output.read_bytes() == station(KANAGAWA, data)


def test_inspect_prints_a_name_that_the_console_lacks(lab):
    done = l6cast_without_posix("inspect", lab.write(f"{NAME}.l6", b"".join(KANAGAWA.frames(40))))
    assert (done.returncode, done.stderr) == (0, b"")
    assert "屋上 Gen\\xe8ve" in done.stdout.decode("cp932")


def test_convert_reads_the_network():
    data = wrapped(sbf, KANAGAWA.frames(40), KANAGAWA.start)
    with socket.create_server(("127.0.0.1", 0)) as server:

        def send():
            with server.accept()[0] as peer:
                peer.sendall(data)

        threading.Thread(target=send, daemon=True).start()
        source = f"tcp://127.0.0.1:{server.getsockname()[1]}"
        assert l6cast_without_posix("convert", source, "--to", "ssr").stdout == convert(data, "ssr")


def test_inspect_names_an_absent_broker():
    done = l6cast_without_posix("inspect", f"mqtt://127.0.0.1:{free_port()}")
    assert done.returncode == 1
    assert re.fullmatch(rb"(l6cast: .*refused\n)+", done.stderr)


@pytest.mark.parametrize("command", ["serve", "demo", "check -c a.toml", "user list --file a.json"])
def test_the_other_commands_say_what_they_need(command):
    done = l6cast_without_posix(*command.split())
    [line] = done.stderr.decode("cp932").splitlines()
    assert done.returncode == 1
    assert f"`l6cast {command.split()[0]}` needs the Unix module" in line


def test_uvloop_is_not_installed_on_windows():
    project = tomllib.loads((needs.ROOT / "pyproject.toml").read_text())["project"]
    [uvloop] = [Requirement(each) for each in project["dependencies"] if each.startswith("uvloop")]
    wanted = [uvloop.marker.evaluate({"sys_platform": each}) for each in ("linux", "win32")]
    assert wanted == [True, False]
