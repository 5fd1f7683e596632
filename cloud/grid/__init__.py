"""Tracing, power flow and allocation, as pure and sparse calculations."""
