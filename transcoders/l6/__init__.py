"""From 250-byte L6 frames to decoded messages."""
