"""Virtual stations: observations computed from corrections, in batches."""
