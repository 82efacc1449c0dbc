"""The pole tide against RTKLIB's, and on its way to every kind of station."""

from types import SimpleNamespace

import numpy as np
import pytest

from adapters.formats.erp import read_erp
from gateway.commands.cli import main
from gateway.engine.mounts.factory import MountFactory
from gateway.engine.tide_files import read_tides
from gateway.service import health
from tests.support import convbin, needs
from tests.support.frames import KANAGAWA, sbf
from tests.support.rig import Rig, station
from tests.support.rtcm import observations
from transcoders.errors import UserError
from transcoders.gnss.geodesy import Position, to_ecef
from transcoders.gnss.gpstime import DAY_S, WEEK_S
from transcoders.gnss.vectors import axes_at
from transcoders.l6.frame import Service
from transcoders.monitor.computed import ComputedStation

HEAD = 'version 2\n  MJD      Xpole   Ypole  UT1-UTC    LOD\n            10**-6"\n'
# Made up, and further from the mean pole than the real one gets, so that the tide shows well.
ROWS = "59291.50 -700000 -400000 -1700000 100\n59293.50 -690000 -410000 -1700000 100\n"
L6 = 45  # seconds


@pytest.fixture
def erp(lab):
    return lab.write("pole.erp", HEAD + ROWS)


@pytest.mark.parametrize("place", [Position(35.3, 139.5, 0), Position(-64.0, -60.0, 0)])
def test_the_tide_equals_that_of_rtklib(erp, place):
    rtk = needs.module("pyrtklib")
    table, position, moved = rtk.erp_t(), rtk.Arr1Ddouble(3), rtk.Arr1Ddouble(3)
    assert rtk.readerp(str(erp), table)
    for axis, metres in enumerate(to_ecef(place)):
        position[axis] = metres
    time = rtk.gpst2utc(rtk.gpst2time(*divmod(KANAGAWA.start, WEEK_S)))
    rtk.tidedisp(time, position, 4, table, rtk.Arr1Ddouble(66), moved)
    theirs_m = axes_at(place) @ [moved[axis] for axis in range(3)]
    assert np.linalg.norm(theirs_m) > 0.01
    assert read_erp(erp).tide_m(KANAGAWA.start, *place[:2]) == pytest.approx(theirs_m, abs=2e-4)


def live(erp):
    rig = Rig(KANAGAWA.start, KANAGAWA)
    rig.factory = MountFactory(rig.pipeline, read_tides(None, erp and str(erp)), live=True)
    listener = rig.listen(rig.mount(at=KANAGAWA.position, msm=7))
    rig.play(sbf, KANAGAWA.frames(L6))
    return observations(listener.data, KANAGAWA.day)[KANAGAWA.start + 40]


def test_live_batched_and_rinex_stations_move_alike(lab, erp):
    data = b"".join(KANAGAWA.frames(L6))

    def batched(*options):
        made = station(KANAGAWA, data, "--msm", "7", *options)
        return observations(made, KANAGAWA.day)[KANAGAWA.start + 40]

    def rinex(*options):
        path = lab.write("base.obs", station(KANAGAWA, data, *options, product="rinex"))
        return next(v for time, v in convbin.epochs(path).items() if time % 60 == 40)

    def change_m(without, moved):
        return {n: moved[n]["C1C"] - without[n]["C1C"] for n in without if n[0] == "G"}

    expected_m = change_m(live(None), live(erp))
    assert max(map(abs, expected_m.values())) > 0.02
    for make in (batched, rinex):
        assert change_m(make(), make("--erp", erp)) == pytest.approx(expected_m, abs=0.003)


def test_a_monitor_is_compared_with_a_station_that_has_the_tide(erp):
    rig = Rig(KANAGAWA.start, KANAGAWA)
    rig.play(sbf, KANAGAWA.frames(L6))
    factory = MountFactory(rig.pipeline, read_tides(None, str(erp)))
    context, place = factory.context(Service.CLAS), Position(*KANAGAWA.position)
    epochs = []
    for tides in (None, context.loading):
        computed = ComputedStation(context.model, tides, place, rig.time)
        computed.compute(rig.time)
        epochs.append(computed.epochs[rig.time])
    tide_m = factory.tides.pole.tide_m(rig.time, *place[:2])
    assert epochs[1].code_m - epochs[0].code_m == pytest.approx(-tide_m @ epochs[0].sight, abs=1e-4)


def test_check_names_the_key_and_reads_the_file_beside_the_configuration(lab, erp, capsys):
    assert main(["check", "-c", str(lab.write("good.toml", 'erp = "pole.erp"'))]) == 0
    assert main(["check", "-c", str(lab.write("bad.toml", 'erp = "good.toml"'))]) == 1
    assert ": erp: " in capsys.readouterr().err


@pytest.mark.parametrize("product", ["vrs", "rinex"])
def test_a_file_of_another_time_is_named_and_changes_nothing(lab, product, caplog, capsys):
    old = lab.write("old.erp", HEAD + ROWS.replace("5929", "5829"))
    data = b"".join(KANAGAWA.frames(L6))
    made = station(KANAGAWA, data, "--erp", old, product=product)
    assert "old.erp runs from 2018-06-22 to 2018-06-24" in caplog.text + capsys.readouterr().err
    assert made[-2000:] == station(KANAGAWA, data, product=product)[-2000:]


def test_health_names_a_file_that_has_run_out_and_the_tide_fades(erp):
    factory = SimpleNamespace(tides=read_tides(None, str(erp)))
    parts = SimpleNamespace(factory=factory, pipeline=SimpleNamespace(now=KANAGAWA.start))
    assert not list(health._pole_tide(parts))
    parts.pipeline.now += 3 * DAY_S
    assert [each.message.split()[0] for each in health._pole_tide(parts)] == ["pole.erp"]
    times = KANAGAWA.start + np.arange(0, 4 * DAY_S, 60)
    up_m = factory.tides.pole.tide_m(times, 35.3, 139.5)[2]
    assert (up_m[-1], abs(np.diff(up_m)).max()) == pytest.approx((0, 0), abs=1e-4)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (ROWS, "does not start with 'version 2'"),
        (HEAD, "has no rows"),
        (HEAD + "59291.50 0.07 0.40 -0.17\n", "line 4: expected Xpole and Ypole"),
        (HEAD + "59291.50 70000 40", "line 4: expected Xpole and Ypole"),
        (HEAD + "59291.50 7000000 400000 0\n", "never more than an arcsecond"),
        (HEAD + ROWS + "59400.50 70000 400000 0\n", "over 31 days after MJD 59293.5"),
    ],
)
def test_a_bad_file_is_refused_with_its_cause(lab, text, cause):
    with pytest.raises(UserError, match=cause):
        read_erp(lab.write("bad.erp", text))
