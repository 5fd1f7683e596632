"""An installation: its home folder, and the services that run from it."""
