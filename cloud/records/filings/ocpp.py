"""Filings about chargers of other makers."""
