"""The products: what is made of the corrections, and who listens to it."""
