"""What `gtime up` does by itself, now and then."""
