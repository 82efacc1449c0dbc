"""Independent readers of RTCM 2 and RRLP."""

import json
import math
import subprocess
from collections import deque
from itertools import groupby
from typing import NamedTuple
from xml.etree import ElementTree

from tests.support import needs
from transcoders.gnss.geodesy import Position
from transcoders.gnss.gpstime import WEEK_S, from_calendar
from transcoders.gnss.vectors import local_axes

MARK = Position(35.339326, 139.522173, 65.0)  # the rover of clas/2021-078, roughly
MARK_M = (-3962108.673, 3381309.574, 3668678.638)  # as surveyed, ECEF
ROVER_START = from_calendar(2021, 3, 19, 12)
_RRLP_LINK = 'uat:user_dlts:"User 0 (DLT=147)","rrlp","0","","0",""'
_GPS_ORIGIN_UNIX_S = 315_964_800
_CORRECTIONS_STATUS = 7
_EPOCH_STRIDE = 5
_OLDEST_CORRECTION_S = 60
_ELEVATION_MASK_DEG = 15


class Correction(NamedTuple):
    time: float  # of the Z-count
    prn: int
    iode: int
    correction_m: float
    rate_m_s: float

    def at(self, time):
        return self.correction_m + self.rate_m_s * (time - self.time)


def _run(program, *arguments, data):
    command = [needs.program(program), *arguments]
    return subprocess.run(command, input=data, capture_output=True, check=True, timeout=60).stdout


def gpsdecode(data: bytes) -> list[dict]:
    """The messages as gpsd reads them."""
    return [json.loads(line) for line in _run("gpsdecode", data=data).splitlines()]


def _tshark(pdus, *options):
    dump = "".join(f"0000 {pdu.hex(' ')}\n" for pdu in pdus).encode()
    capture = _run("text2pcap", "-q", "-l", "147", "-", "-", data=dump)
    return _run("tshark", "-n", "-r", "-", "-o", _RRLP_LINK, *options, data=capture)


def tshark_fields(pdus: list[bytes], *fields: str) -> list[dict[str, list[str]]]:
    """For each RRLP PDU, every value of each field, such as "rrlp.svID", in order."""
    packets = json.loads(_tshark(pdus, "-T", "json", *(f"-e{name}" for name in fields)))
    return [{name: each["_source"]["layers"].get(name, []) for name in fields} for each in packets]


def tshark_trees(pdus: list[bytes]) -> list[ElementTree.Element]:
    """Each RRLP PDU as PDML, which keeps the nesting."""
    return ElementTree.fromstring(_tshark(pdus, "-T", "pdml")).findall("packet")


def rtklib_messages(data: bytes, near: int):
    """Yields RTKLIB's status, decoder and corrections after each message that it returns.

    `near` is a GPS time within half an hour of the first message.
    """
    rtklib = needs.module("pyrtklib")
    decoder, storage = rtklib.rtcm_t(), rtklib.nav_t()
    rtklib.init_rtcm(decoder)
    decoder.dgps = storage.dgps
    decoder.time = rtklib.gpst2time(*divmod(near, WEEK_S))
    for byte in data:
        if status := rtklib.input_rtcm2(decoder, byte):
            yield status, decoder, storage.dgps


def rtklib_time(moment):
    return moment.time - _GPS_ORIGIN_UNIX_S + moment.sec


def rtklib_corrections(data: bytes, near: int) -> list[Correction]:
    """Every record of types 1 and 9, as RTKLIB reads it."""
    found = []
    for status, _, stored in rtklib_messages(data, near):
        if status != _CORRECTIONS_STATUS:
            continue
        for prn in range(1, 33):
            each = stored[prn - 1]
            if each.t0.time:
                found.append(
                    Correction(rtklib_time(each.t0), prn, each.iod & 255, each.prc, each.rrc)
                )
                each.t0.time = 0
    return found


class _Rover:
    """RTKLIB's single-point solver on the recorded rover's GPS L1 C/A code."""

    def __init__(self):
        self._rtklib = rtklib = needs.module("pyrtklib")
        self._observations, self._navigation = rtklib.obs_t(), rtklib.nav_t()
        stores = self._observations, self._navigation, rtklib.sta_t()
        always = rtklib.gtime_t()
        for name, stride in (("SEPT078M.21O", _EPOCH_STRIDE), ("SEPT078M.21P", 0)):
            path = str(needs.recording(f"clas/2021-078/{name}"))
            rtklib.readrnxt(path, 1, always, always, stride, "-SYS=G", *stores)
        ephemerides = (self._navigation.eph[index] for index in range(self._navigation.n))
        self._ephemerides = [(each, each.sat) for each in ephemerides]

    def epochs(self):
        rows = (self._observations.data[index] for index in range(self._observations.n))
        for time, group in groupby(rows, lambda row: rtklib_time(row.time)):
            yield time, [row for row in group if row.P[0]]

    def plain_error_m(self, rows):
        for ephemeris, prn in self._ephemerides:
            ephemeris.sat = prn
        ranges_m = [row.P[0] for row in rows]
        return self._error_m(rows, ranges_m, self._rtklib.IONOOPT_BRDC, self._rtklib.TROPOPT_SAAS)

    def corrected_error_m(self, rows, time, corrections):
        """Only the ephemerides that the corrections name stay visible to the solver."""
        fresh = {each.prn: each for each in corrections if time - each.time <= _OLDEST_CORRECTION_S}
        for ephemeris, prn in self._ephemerides:
            ephemeris.sat = prn if prn in fresh and fresh[prn].iode == ephemeris.iode else 0
        rows = [row for row in rows if row.sat in fresh]
        ranges_m = [row.P[0] + fresh[row.sat].at(time) for row in rows]
        return self._error_m(rows, ranges_m, self._rtklib.IONOOPT_OFF, self._rtklib.TROPOPT_OFF)

    def _error_m(self, rows, ranges_m, ionosphere, troposphere):
        if not rows:
            return None
        rtklib = self._rtklib
        epoch = rtklib.Arr1Dobsd_t(len(rows))
        for index, (row, range_m) in enumerate(zip(rows, ranges_m, strict=True)):
            epoch[index] = row
            epoch[index].P[0] = range_m
        options, solution = rtklib.prcopt_t(), rtklib.sol_t()
        options.navsys, options.elmin = rtklib.SYS_GPS, math.radians(_ELEVATION_MASK_DEG)
        options.ionoopt, options.tropopt, options.maxgdop = ionosphere, troposphere, 30
        options.eratio[0], options.err[1], options.err[2] = 100, 0.003, 0.003
        angles, message = rtklib.Arr1Ddouble(2 * len(rows)), rtklib.Arr1Dchar(128)
        states = rtklib.Arr1Dssat_t(rtklib.MAXSAT)
        inputs = epoch[0], len(rows), self._navigation, options
        if not rtklib.pntpos(*inputs, solution, angles, states[0], message):
            return None
        offset_m = [solution.rr[axis] - MARK_M[axis] for axis in range(3)]
        east, north, _ = local_axes(MARK.latitude_deg, MARK.longitude_deg)
        return math.hypot(east @ offset_m, north @ offset_m)


def dgps_horizontal_errors_m(rtcm2_bytes: bytes) -> tuple[list[float], list[float]]:
    """The real rover's errors with the corrections and without, at every fifth of 900 epochs.

    The stream covers 2021-03-19 12:00 to 12:15. Epochs that it gives no fix for are in neither
    list. Without corrections the rover uses the broadcast ionosphere and a standard troposphere.
    """
    rover = _Rover()
    corrections = rtklib_corrections(rtcm2_bytes, ROVER_START)
    batches = deque(list(group) for _, group in groupby(corrections, lambda each: each.time))
    latest, with_m, without_m = {}, [], []
    for time, rows in rover.epochs():
        # At any pace a batch has arrived once the next one starts, up to 0.4 s after its Z-count.
        while len(batches) > 1 and batches[1][0].time < time + 0.1:
            latest |= {each.prn: each for each in batches.popleft()}
        errors_m = rover.corrected_error_m(rows, time, latest.values()), rover.plain_error_m(rows)
        if None not in errors_m:
            with_m.append(errors_m[0])
            without_m.append(errors_m[1])
    return with_m, without_m
