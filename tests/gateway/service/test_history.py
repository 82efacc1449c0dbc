"""The last day's figures."""

from gateway.service.history import STEP_S, STEPS, DayHistory
from transcoders.gnss import gpstime

START = gpstime.from_calendar(2025, 1, 1)


def test_steps_hold_means_and_a_silence_stays_a_gap():
    history = DayHistory()
    assert history.report()["series"] == {}
    for second, served, residual in ((0, 1, None), (5, 0, 2.0), (2 * STEP_S, 1, None)):
        history.add(START + second, {"served": served, "residual": residual})
    report = history.report()
    assert report["series"] == {"served": [0.5, None, 1], "residual": [2, None, None]}
    assert report["start_unix_s"] == 1_735_689_600 - 18


def test_one_day_is_kept_however_long_it_runs_and_however_time_jumps():
    history = DayHistory()
    for step in range(3 * STEPS):
        history.add(START + step * STEP_S, {"step": step})
    assert history.report()["series"]["step"] == list(range(2 * STEPS, 3 * STEPS))
    history.add(START + (2 * STEPS + 1) * STEP_S, {})
    assert history.report()["series"]["step"] == [2 * STEPS, 2 * STEPS + 1]
    for far in (START + 10**8, START - 10**8):
        history.add(far, {"step": 7})
        assert history.report()["series"] == {"step": [7]}
