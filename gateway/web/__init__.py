"""The HTTP port: health, metrics, assistance data and the status page."""
