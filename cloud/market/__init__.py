"""Local markets and demand shifting, as pure calculations."""
