"""The service's inputs: their bytes, their state, and the time that they tell."""
