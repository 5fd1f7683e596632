"""Meter data as utilities and inverters export it."""
