"""Plans as pure calculations."""
