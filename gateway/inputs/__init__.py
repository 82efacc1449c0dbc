"""Live inputs and the time that they tell, recordings and saved state."""
