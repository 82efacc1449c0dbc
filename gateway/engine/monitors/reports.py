"""A monitor's report as JSON."""

from typing import Any

import msgspec

from transcoders.gnss import gpstime
from transcoders.monitor.results import MonitorReport


def report_fields(report: MonitorReport) -> dict[str, Any]:
    fields = msgspec.structs.asdict(report) | {"time": gpstime.to_text(report.time)}
    if report.position is None:
        del fields["position"]
    else:
        latitude_deg, longitude_deg, height_m = report.position
        fields["position"] = round(latitude_deg, 9), round(longitude_deg, 9), round(height_m, 3)
    return fields
