"""The devices: who they are, and what they need to take part."""
