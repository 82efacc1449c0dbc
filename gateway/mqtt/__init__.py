"""Streams, rovers and the cluster on an MQTT broker."""
