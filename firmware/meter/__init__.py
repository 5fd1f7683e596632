"""Sampling and energy registers. All arithmetic is integer, so all boards agree."""
