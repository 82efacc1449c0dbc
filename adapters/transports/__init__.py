"""Live byte sources that reconnect by themselves."""
