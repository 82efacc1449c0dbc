"""Lock times and carriers as the messages themselves state them, read by pyrtcm."""

_MILLISECOND_M = 299_792.458


def _cells(message):
    for index in range(1, message.NCell + 1):
        names = ("CELLPRN", "CELLSIG", "DF400", "DF401", "DF402")
        yield [getattr(message, f"{name}_{index:02}") for name in names]


def least_locks_ms(message):
    """By satellite and signal of an MSM4."""
    return {(prn, code): lock and 2 ** (lock + 4) for prn, code, _, _, lock in _cells(message)}


def code_minus_carrier_m(message):
    return {(prn, code): (a - b) * _MILLISECOND_M for prn, code, a, b, _ in _cells(message)}
