"""The deployment files, as far as they can be checked without a Docker engine or systemd."""

import os
import re
import subprocess
import sys

import pytest
import yaml

from gateway.commands.cli import _parser, main
from tests.support import needs
from tests.support.net import accepts, free_port, wait_for

DEPLOY = needs.ROOT / "deploy"


@pytest.mark.parametrize("path", sorted(DEPLOY.glob("examples/*.toml")), ids=lambda path: path.name)
def test_examples_are_valid(path):
    assert main(["check", "-c", str(path)]) == 0


def test_systemd_accepts_the_unit_and_rates_it_as_hardened(tmp_path):
    unit, analyze = tmp_path / "l6cast.service", needs.program("systemd-analyze")
    unit.write_text(
        (DEPLOY / unit.name).read_text().replace("/opt/l6cast/bin/l6cast", sys.executable)
    )
    verdict = subprocess.run([analyze, "verify", unit], capture_output=True, text=True, check=True)
    assert "l6cast.service" not in verdict.stderr
    subprocess.run(
        [analyze, "security", "--offline=true", "--threshold=25", unit],
        capture_output=True,
        check=True,
    )


def test_compose_names_real_files_and_commands_and_publishes_on_loopback(lab):
    services = yaml.safe_load((needs.ROOT / "docker-compose.yml").read_text())["services"]
    for service in services.values():
        for volume in service.get("volumes", ()):
            assert not volume.startswith("./") or (needs.ROOT / volume.split(":")[0]).is_file()
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", ()))
        if "command" in service:
            assert _parser().parse_args(service["command"]).command in ("demo", "serve")
    balancer = services["haproxy"]
    assert (
        balancer["networks"]["default"]["ipv4_address"]
        in (DEPLOY / "examples/edge.toml").read_text()
    )
    addresses = {
        key: re.sub(r"edge\d", "127.0.0.1", value) for key, value in balancer["environment"].items()
    }
    subprocess.run(
        [needs.program("haproxy"), "-c", "-f", DEPLOY / "haproxy.cfg"],
        env=os.environ | addresses,
        check=True,
    )
    port = free_port()
    settings = (
        (DEPLOY / "mosquitto.conf")
        .read_text()
        .replace("listener 1883", f"listener {port} 127.0.0.1")
    )
    lab.run("mosquitto", "-c", lab.write("mosquitto.conf", settings))
    wait_for(lambda: accepts(port))


def test_the_dockerfile_copies_what_exists_drops_root_and_its_health_check_works(lab):
    text = (DEPLOY / "Dockerfile").read_text()
    for line in re.findall(r"^COPY (?!--)(.*) \S+$", text, re.MULTILINE):
        assert all((needs.ROOT / name).exists() for name in line.split())
    assert re.search(r"^USER l6cast$", text, re.MULTILINE)
    check = re.search(r'CMD \["python", "-c", "(.*)"\]', text)[1]
    healthy = lab.gateway(
        "serve", "--input", needs.recording("clas/2021-078/2021078M.l6")
    ).wait_until_healthy()
    deaf = lab.gateway("serve", "--input", f"tcp://:{free_port()}?listen")
    results = (
        subprocess.run(
            [sys.executable, "-c", check.replace("8080", str(each.http))],
            env={},
            capture_output=True,
            check=False,
        )
        for each in (healthy, deaf)
    )
    assert [each.returncode for each in results] == [0, 1]
