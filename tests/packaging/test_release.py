"""The two promises: what the release offered still works, and what it stored still opens."""

import base64
import hashlib
import json
import re
import socket

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support import needs, release
from tests.support.frames import BOTH, KANAGAWA
from tests.support.net import wait_for
from tests.support.processes import L6CAST, l6cast
from tests.support.rtcm import numbers, payloads, ssr_table
from transcoders.gga import format_gga
from transcoders.gnss.geodesy import Position

GGA = format_gga(Position(*KANAGAWA.position))
ROUTES = ("/health", "/live", "/status", "/rovers", f"/sky?at={KANAGAWA.at}")
PUBLIC_API = """
import inspect, json, gateway.api as api
members = {f"{n}.{m}": v for n in api.__all__ for m, v in vars(getattr(api, n)).items()}
found = [name for name in members if "._" not in name]
found += [f"Correction.{field}" for field in api.Correction.__dataclass_fields__]
for name, member in members.items():
    if name.startswith("Transcoder") and inspect.isfunction(member) and "._" not in name[:-8]:
        each = inspect.signature(member).parameters.values()
        found += [f"{name}({p.name}, {p.kind.name}, {p.default})" for p in each]
print(json.dumps([api.__file__, [name for name in found if not "._" in name or "__" in name]]))
"""


def output(command, *arguments, **options):
    done = l6cast(*arguments, command=command, **options)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout


def fields(value, path=""):
    """Every path in a JSON document, with the type of each value that is not null."""
    if isinstance(value, dict):
        return {each for key, inner in value.items() for each in fields(inner, f"{path}.{key}")}
    if isinstance(value, list):
        return {path} | {each for inner in value for each in fields(inner, f"{path}[]")}
    kind = "number" if type(value) in (int, float) else type(value).__name__
    return {path} | ({f"{path}: {kind}"} if value is not None else set())


def status_of(gateway, mount, login):
    with socket.create_connection(("127.0.0.1", gateway.ntrip), timeout=30) as rover:
        header = b"Authorization: Basic " + base64.b64encode(login.encode())
        rover.sendall(b"GET /%b HTTP/1.1\r\n%b\r\n\r\n" % (mount.encode(), header))
        return int(rover.recv(4096).split()[1])


def test_what_the_release_stored_is_served_from(lab, released):
    users = ["--file", lab.folder / "users.json", "--password-stdin"]
    output(released, "user", "add", "測量", "--mounts", "CLAS_*", *users, input=b"first secret")
    output(released, "user", "add", "old", "--expires", "2020-01-01", *users, input=b"second")
    settings = 'version = 1\nstate_directory = "state"\n[ntrip]\nusers = "users.json"\n'
    settings += "anonymous = true\n"
    recording = lab.write("first.toml", settings + '[recording]\ndirectory = "recordings"\n')
    source = ["--input", lab.write("2021078M.l6", b"".join(KANAGAWA.frames(600)))]
    navigation = ["--nav", KANAGAWA.nav_path, "--speed", 200]
    first = lab.gateway("serve", "-c", recording, *source, *navigation, command=released)
    wait_for(lambda: first.json()["inputs"][0]["state"] == "ended")
    assert first.stop() == 0
    frames, ephemerides = (lab.folder / f"recordings/2021078M.{end}" for end in ("l6", "rtcm3"))

    second = lab.gateway(
        "serve", "-c", lab.write("second.toml", settings), "--input", frames, "--speed", 10
    )
    rover = lab.rover(second.ntrip, "CLAS_VRS", KANAGAWA.position)
    wait_for(lambda: 1074 in numbers(rover.data))  # the ephemerides are those of the saved state
    assert status_of(second, "CLAS_SSR", "測量:first secret") == 200
    assert status_of(second, "MADOCA_SSR", "測量:first secret") == 403
    assert status_of(second, "CLAS_SSR", "測量:second") == 401
    assert status_of(second, "CLAS_SSR", "old:second") == 401
    station = output(L6CAST, "convert", frames, ephemerides, "--to", "vrs", "--at", KANAGAWA.at)
    assert numbers(station).count(1074) > 550


def test_the_released_configurations_still_check(lab, released):
    names = needs.git("ls-tree", "--name-only", release.COMMIT, "deploy/examples/").split()
    assert len(names) > 4
    output(
        released,
        "user",
        "add",
        "a",
        "--file",
        lab.folder / "users.json",
        "--password-stdin",
        input=b"b",
    )
    verdicts = []
    for name in names:
        path = lab.write("l6cast.toml", needs.git("show", f"{release.COMMIT}:{name}"))
        old, new = (l6cast("check", "-c", path, command=each) for each in (released, L6CAST))
        assert new.returncode == old.returncode, new.stderr
        verdicts.append(new.returncode)
    assert verdicts.count(0) > 3


def test_every_command_flag_and_choice_remains(released):
    def words(command, *arguments):
        text = output(command, *arguments, "--help").decode()
        choices = re.findall(r"[\w-]+", " ".join(re.findall(r"\{(.*?)\}", text)))
        return {*choices, *re.findall(r"(?<![\w-])--?[a-z][\w-]*|(?<=\n    )\w+", text)}

    users = [("user", action) for action in ("add", "set", "remove", "list")]
    plain = [(name,) for name in ("demo", "serve", "convert", "inspect", "check", "user")]
    for arguments in [(), *plain, *users]:
        old = words(released, *arguments)
        assert len(old) > 2
        assert not old - words(L6CAST, *arguments), arguments


def test_the_python_api_remains(released):
    (old_file, old), (new_file, new) = (
        json.loads(release.python(each, PUBLIC_API)) for each in (released, L6CAST)
    )
    assert old_file != new_file
    assert "Transcoder.feed" in old
    assert not set(old) - set(new)


def test_every_mount_metric_topic_and_json_field_remains(lab, released):
    def offered(command):
        broker = lab.mosquitto()
        listener = lab.subscribe(broker, "l6cast/#", "-F", "%t")
        source = ["--input", needs.recording(BOTH.l6), "--nav", BOTH.nav_path, "--speed", 10]
        gateway = lab.gateway("serve", *source, "--mqtt", broker.url, command=command)
        rover = lab.rover(gateway.ntrip, "CLAS_VRS", KANAGAWA.position)
        wait_for(lambda: 1074 in numbers(rover.data))
        lab.publish(broker, "l6cast/rovers/tractor/gga", GGA)
        wait_for(lambda: b"tractor/rtcm" in listener.data and b"MADOCA_SSR" in listener.data)
        found = {f"{path} {each}" for path in ROUTES for each in fields(gateway.json(path))}
        for family in text_string_to_metric_families(gateway.get("/metrics")[1].decode()):
            found |= {f"{family.type} {family.name}"}
            found |= {f"{each.name} {sorted(each.labels)}" for each in family.samples}
        table = lab.run("curl", "-s", f"http://127.0.0.1:{gateway.ntrip}/")
        table.popen.wait(30)
        found |= set(re.findall(r"STR;\w+;", table.data.decode()))
        topics = listener.data.decode().replace(gateway.json()["node"], "NODE")
        found |= set(re.findall(r"l6cast/\w+/\w+(?:/[a-z]\w+)?(?=[/\n])", topics))
        gateway.kill()
        return found

    old = offered(released)
    assert {"STR;EPH;", "gauge l6cast_healthy", "l6cast/streams/CLAS_SSR"} <= old
    assert not old - offered(L6CAST)


RELEASED_ELEMENTS = "corrections,navigation,measurements,auxiliary,ionosphere,utc"


@pytest.mark.parametrize(
    "product", ["ssr", "igs-ssr", "vrs", "dgps", "cssr", "l6", "ubx", "json", "rrlp", "ephemeris"]
)
def test_convert_gives_the_released_bytes(lab, released, product):
    source = lab.write("both.l6", b"".join(BOTH.frames(200)))
    corrected = product in ("dgps", "rrlp")  # MADOCA's error class was too good
    for service in ("clas",) if corrected else ("clas", "madoca"):
        arguments = ["convert", source, "--to", product, "--service", service, "--at", BOTH.at]
        arguments += ["--nav", BOTH.nav_path]
        chosen = ["--elements", RELEASED_ELEMENTS] * (product == "rrlp")
        now = output(L6CAST, *arguments, *chosen, "--no-predict")
        before = output(released, *arguments)
        assert before
        if service == "madoca" and product in ("ssr", "igs-ssr"):  # a bias serves more signals now
            assert ssr_table(before).items() < ssr_table(now).items()
        elif product == "vrs":
            assert without_texts(now) == without_texts(before)
        else:
            assert hashlib.sha256(now).digest() == hashlib.sha256(before).digest()


def without_texts(stream):
    kept = (each for each in payloads(stream) if int.from_bytes(each[:2]) >> 4 != 1029)
    return hashlib.sha256(b"".join(kept)).digest()
