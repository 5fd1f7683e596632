"""People, their rights, and the operations that they may ask for."""
