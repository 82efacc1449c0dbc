"""The RINEX writers."""
