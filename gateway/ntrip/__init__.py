"""The NTRIP 1 and 2 caster."""
