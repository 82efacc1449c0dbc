"""Recordings and saved ephemerides."""

import signal
import subprocess
import sys
import time

import pytest

from adapters import saved_ephemerides
from gateway.inputs.recorder import Recorder
from gateway.inputs.saved_state import SavedState
from gateway.inputs.settings import RecordingSettings
from tests.support import needs
from tests.support.frames import KANAGAWA, read_frames, sbf
from tests.support.net import wait_for
from tests.support.rig import Rig, convert, station
from tests.support.rtcm import numbers, observations
from transcoders.gnss.gpstime import from_calendar


def recording_rig(folder, start, hour=None, keep_hours=2):
    rig = Rig(start, hour)
    recorder = Recorder(RecordingSettings(str(folder), keep_hours), rig.pipeline)
    rig.pipeline.products.append(recorder)
    return rig, recorder


def test_a_recording_alone_gives_the_same_station(tmp_path):
    frames = KANAGAWA.frames(90)
    rig, _ = recording_rig(tmp_path, KANAGAWA.start, KANAGAWA)
    rig.play(sbf, frames, frames)
    files = sorted(tmp_path.iterdir())
    assert [each.name for each in files] == ["2021078M.l6", "2021078M.rtcm3"]
    assert files[0].read_bytes() == b"".join(frames)
    replayed, direct = (
        observations(each, KANAGAWA.day)[KANAGAWA.start + 88]
        for each in (
            convert(files, "vrs", "--at", KANAGAWA.at),
            station(KANAGAWA, b"".join(frames)),
        )
    )
    assert replayed.keys() == direct.keys()
    assert all(replayed[name] == pytest.approx(direct[name], abs=0.02) for name in direct)


def test_files_change_on_the_hour_and_only_our_own_old_ones_are_removed(tmp_path):
    for name in (
        "2018328V.l6",
        "2018328W.l6",
        "2018328W.rtcm3",
        "2018001A.txt",
        "keep-2018001A.l6",
    ):
        (tmp_path / name).touch()
    frames = read_frames("clas/edge/week-rollover-2018328X.l6")
    rig, _ = recording_rig(tmp_path, from_calendar(2018, 11, 24, 23, 58))
    rig.play(sbf, frames)
    sizes = {each.name: each.stat().st_size for each in tmp_path.iterdir()}
    assert sizes == {
        "2018328X.l6": 30_000,
        "2018329A.l6": 30_000,
        "2018001A.txt": 0,
        "keep-2018001A.l6": 0,
    }


def test_a_full_disk_stops_the_recording_and_not_the_service(tmp_path):
    (tmp_path / "2021078M.l6").symlink_to("/dev/full")
    frames = KANAGAWA.frames(100)
    rig, recorder = recording_rig(tmp_path, KANAGAWA.start)
    listener = rig.listen(rig.mount("ssr"))
    rig.play(sbf, frames[:30])
    assert "No space left" in recorder.problem
    assert numbers(listener.data).count(1058) == 6
    (tmp_path / "2021078M.l6").unlink()
    rig.play(sbf, frames[30:])
    assert recorder.problem is None
    assert (tmp_path / "2021078M.l6").read_bytes() == b"".join(frames[60:])


def test_stations_are_back_within_a_cycle_of_a_restart_without_navigation_data(lab):
    config = lab.write(
        "l6cast.toml", f'state_directory = "state"\ninputs = ["{needs.recording(KANAGAWA.l6)}"]\n'
    )
    first = lab.gateway("serve", "-c", config, "--nav", KANAGAWA.nav_path).wait_until_healthy()
    assert first.stop() == 0
    second = lab.gateway("serve", "-c", config, "--speed", 3)
    rover = lab.rover(second.ntrip, "CLAS_VRS", KANAGAWA.position)
    wait_for(lambda: 1114 in numbers(rover.data))
    assert min(observations(rover.data, KANAGAWA.day)) <= KANAGAWA.start + 30


def test_saved_state_that_cannot_be_read_is_kept_aside(tmp_path):
    (tmp_path / "ephemerides.json").write_text('{"version": 2}')
    SavedState(tmp_path, Rig(KANAGAWA.start).pipeline).restore()
    assert [each.read_text() for each in tmp_path.glob("*.unreadable")] == ['{"version": 2}']


def test_a_kill_in_the_middle_of_saving_leaves_the_file_readable(tmp_path):
    path = tmp_path / "ephemerides.json"
    script = (
        "import sys, pathlib; from adapters import saved_ephemerides as s\n"
        "from adapters.simulator.constellation import SATELLITES, ephemeris\n"
        "items = [ephemeris(name, 1_400_000_000) for name in SATELLITES] * 20\n"
        "for _ in range(10_000): s.save(pathlib.Path(sys.argv[1]), items)"
    )
    for attempt in range(5):
        path.unlink(missing_ok=True)
        writer = subprocess.Popen([sys.executable, "-c", script, path], cwd=needs.ROOT)
        wait_for(path.exists)
        time.sleep(0.0013 * attempt)
        writer.kill()
        assert writer.wait() == -signal.SIGKILL
        assert len(saved_ephemerides.load(path)) == 57 * 20
