"""Inputs: transports and formats that yield L6 frames and ephemerides. Private."""
