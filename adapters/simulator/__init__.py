"""A made-up constellation and its corrections, as a receiver would deliver them."""
