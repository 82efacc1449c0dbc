"""What real receivers, positioned by RTKLIB, make of our stations."""
