"""Boards, chips and vehicles made of software, for the demo and the benches."""
