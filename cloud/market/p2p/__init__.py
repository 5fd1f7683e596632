"""Peer-to-peer trade with losses, green preference and commission, for studies."""
