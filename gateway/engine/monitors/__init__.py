"""The monitors whose observations come to this gateway."""
