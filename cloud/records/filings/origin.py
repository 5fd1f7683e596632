"""Filings about where energy came from."""
