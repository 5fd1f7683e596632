"""SAVE, the charge controller (IEC 61851-1, mode 3). The upper layer permits; `pilot` decides."""
