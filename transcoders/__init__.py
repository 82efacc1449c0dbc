"""The pure core: bytes and times in, values and bytes out. Private."""
