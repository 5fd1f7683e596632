"""The only package that touches hardware. Each board provides `core.seams.Board`."""
