"""An MQTT broker as an input: its connection, its topics and the feed of a cluster."""
