"""Small RINEX observation files and ANTEX files, made line by line."""


def record(content, label):
    return f"{content:<60}{label}\n"


def header(*records, version="3.04"):
    return (
        record(f"{version:>9}{'':11}OBSERVATION DATA    M", "RINEX VERSION / TYPE")
        + record("G    3 C1C L1C S1C", "SYS / # / OBS TYPES")
        + "".join(records)
        + record("", "END OF HEADER")
    )


def values(*numbers):
    """Each is a number, a number with its loss of lock indicator, or None."""
    pairs = [each if isinstance(each, tuple) else (each, " ") for each in numbers]
    return "".join(" " * 16 if value is None else f"{value:14.3f}{flag} " for value, flag in pairs)


def epoch(second, *lines, flag=0):
    return "\n".join([f"> 2024 05 06 12 00{second:11.7f}  {flag}{len(lines):3d}", *lines, ""])


def antex(*names):
    """Each has 1, 2 and 50 mm north, east and up on L1, and 70 mm up on L2."""
    text = record("     1.4            M", "ANTEX VERSION / SYST") + record("", "END OF HEADER")
    for name in names:
        text += record("", "START OF ANTENNA") + record(name, "TYPE / SERIAL NO")
        text += record("     0.0  90.0  45.0", "ZEN1 / ZEN2 / DZEN")
        for code, up_mm in (("   G01", 50), ("   G02", 70)):
            text += record(code, "START OF FREQUENCY")
            text += record(f"{1:10.2f}{2:10.2f}{up_mm:10.2f}", "NORTH / EAST / UP")
            text += "   NOAZI    0.00   -6.00    3.00\n" + record(code, "END OF FREQUENCY")
        text += record("", "END OF ANTENNA")
    return text
