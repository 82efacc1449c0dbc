"""RTCM 2.3 differential GPS."""
