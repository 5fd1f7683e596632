"""What needs the operator's attention, and where that is sent."""
