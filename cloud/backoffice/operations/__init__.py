"""What users can do, by command or by route."""
