"""Time, satellites, frames of reference, orbits and the Earth's models."""
