"""The rovers' fixes in `/rovers` and the metrics."""

import json
from contextlib import ExitStack

from tests.support.caster import user, users_file
from tests.support.net import wait_for
from tests.support.page import KANSAI, basic, gga, replay, rover

BOSS = {"Authorization": basic("boss:secret")}
PRIVATE = '[http]\nprivate = true\n[ntrip]\nusers = "users.json"\nanonymous = true\n'


def test_fixes_are_counted_by_network_for_operators_alone(lab):
    def samples(**login):
        lines = gateway.get("/metrics", **login)[1].decode().splitlines()
        names = ("l6cast_network_rovers", "l6cast_network_fixed_ratio")
        return {line.removeprefix("l6cast_network_") for line in lines if line.startswith(names)}

    def listing():
        return json.loads(gateway.get("/rovers", **BOSS)[1])

    users_file(lab.folder, user("boss", operator=True))
    broker, config = lab.mosquitto(), lab.write("l6cast.toml", PRIVATE)
    gateway = replay(lab, "-c", config, "--mqtt", broker.url, speed=10).wait_until_healthy()
    lab.publish(broker, "l6cast/rovers/plough/gga", gga("fixed"))
    with ExitStack() as stack:
        late = stack.enter_context(rover(gateway, gga("float"), agent="late"))
        for sentence, mount in (
            (gga("single"), "CLAS_VRS"),
            (gga("fixed"), "CLAS_LOCAL"),
            (gga("float", KANSAI), "CLAS_VRS"),
            (gga("dgps"), "CLAS_DGPS"),  # it cannot be fixed, and so does not count
        ):
            stack.enter_context(rover(gateway, sentence, mount))
        wait_for(lambda: listing()["networks"].get("7", {}).get("float"))
        late.sendall(gga("fixed"))
        expected = {"6": {"float": 1}, "7": {"fixed": 3, "single": 1}}
        wait_for(
            lambda: (
                lab.publish(broker, "l6cast/rovers/plough/gga", gga("fixed"))
                or listing()["networks"] == expected
            )
        )
        assert samples(**BOSS) == {
            'rovers{fix="float",network="6"} 1.0',
            'rovers{fix="fixed",network="7"} 3.0',
            'rovers{fix="single",network="7"} 1.0',
            'fixed_ratio{network="6"} 0.0',
            'fixed_ratio{network="7"} 0.75',
        }
        assert not samples()
        wait_for(lambda: "fixed" in json.loads(gateway.get("/history", **BOSS)[1])["series"])
        assert "fixed" not in gateway.json("/history")["series"]
        assert "served" in gateway.json("/history")["series"]
        rows = {each["name"] or each["agent"]: each for each in listing()["rovers"]}
    row = rows["NTRIP late"]
    assert (row["fix"], row["satellites"], row["correction_age_s"]) == ("fixed", 17, 1.5)
    assert row["share_fixed"] == 0.5
    assert 0 < row["first_fix_s"] <= row["connected_s"] + 1
    assert (rows["plough"]["fix"], rows["plough"]["mount"]) == ("fixed", "CLAS_VRS")

    lab.write("users.json", "{")
    wait_for(lambda: "users" in gateway.problems())
    assert "users.json" not in gateway.problems()["users"]
    assert b"users.json" in gateway.get("/health", **BOSS)[1]
