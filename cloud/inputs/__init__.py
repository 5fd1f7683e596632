"""Reads files as people really save them."""
