"""Filings about networks, and the sharing of their losses and costs."""
