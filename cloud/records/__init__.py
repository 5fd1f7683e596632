"""The wire format and its signatures. Nothing here does I/O."""
