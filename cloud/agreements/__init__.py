"""Power purchase agreements, and the charges for a network's losses and lines."""
