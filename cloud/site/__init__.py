"""The simulated world behind the virtual board."""
