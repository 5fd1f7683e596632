"""Whose power reaches each load, and who bears the losses, by proportional sharing."""
