"""Receiver protocols and file formats."""
