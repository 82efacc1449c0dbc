"""The host's clock against the broadcast."""

import pytest

from gateway.inputs.timekeeper import Timekeeper
from transcoders.gnss import gpstime

TRUE = 1_400_000_000


class World:
    def __init__(self, host_error_s=0.0, use_host=True):
        self.elapsed_s, self.host_error_s = 0.0, host_error_s
        self.keeper = Timekeeper(
            use_host=use_host, host=self._host, steady=lambda: 50 + self.elapsed_s
        )

    def _host(self):
        return TRUE + self.elapsed_s + self.host_error_s - gpstime.from_unix(0)

    def run(self, seconds, **lags_s):
        """An input named `serial` is direct. Each frame takes 0.2 s to arrive, plus its lag."""
        for _ in range(seconds):
            self.elapsed_s = int(self.elapsed_s) + 1.2
            for name, lag_s in lags_s.items():
                self.keeper.observe(
                    name, TRUE + int(self.elapsed_s) - lag_s, direct=name == "serial"
                )
            reading = self.keeper.read()
        return reading

    def error_s(self):
        return self.keeper.read().time - TRUE - self.elapsed_s


def test_a_right_host_clock_is_used_as_it_is():
    world = World(0.05)
    assert world.run(5, tcp=0)[1:] == (None, True)
    assert world.error_s() == pytest.approx(0.05, abs=1e-3)


@pytest.mark.parametrize("error_s", [-86_400, -2, 4, 3600])
def test_a_wrong_host_clock_gives_way_to_a_receiver_on_a_serial_port(error_s):
    world = World(error_s)
    reading = world.run(5, serial=0)
    assert reading.live
    assert reading.host_error_s == pytest.approx(error_s + 0.2, abs=1e-3)
    assert world.error_s() == pytest.approx(-0.2, abs=1e-3)


def test_over_a_network_a_wrong_clock_cannot_be_told_from_a_delay():
    assert not World(60).run(5, tcp=0).live
    assert not World().run(5, tcp=60).live


@pytest.mark.parametrize("step_s", [-600, 18, 600])
def test_a_step_of_the_host_clock_never_reaches_an_epoch(step_s):
    world = World()
    world.run(5, tcp=0)
    world.host_error_s = step_s
    assert abs(world.error_s()) < 0.3  # before the next frame has come
    assert world.run(100, tcp=0).live
    assert abs(world.error_s()) < 0.3
    world.host_error_s = 0
    assert world.run(1, tcp=0).host_error_s is None


def test_a_stream_that_falls_behind_is_no_longer_live():
    world = World()
    world.run(5, tcp=0)
    world.run(20, tcp=20)
    assert abs(world.error_s()) < 0.01
    assert not world.run(20, tcp=20).live


def test_one_lagging_input_does_not_outvote_a_prompt_one():
    world = World()
    assert world.run(60, slow=300, prompt=0)[1:] == (None, True)


def test_time_goes_on_through_silence():
    world = World(use_host=False)
    assert world.keeper.read().time is None
    world.run(5, tcp=0)
    world.run(500)
    assert abs(world.error_s()) < 0.3
