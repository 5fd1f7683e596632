"""A simulated site: its mains, its boards and its past."""
