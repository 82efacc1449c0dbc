"""A receiver that stands still checks the corrections, and refines the stations near it."""
