"""RTCM 3 messages."""
