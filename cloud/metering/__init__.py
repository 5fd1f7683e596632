"""Metering points, charging sessions, and the energy that flowed."""
