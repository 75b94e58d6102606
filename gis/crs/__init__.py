"""Coordinate systems: the plane that the work is done in, and checks on coordinates."""
