"""Broadcast navigation messages, and the ephemerides that they carry."""
