"""Energy communities in service: members, prices, clearing and statements."""
