"""What every bill shares."""
