"""Measure speed and memory. Run with `make bench`."""
