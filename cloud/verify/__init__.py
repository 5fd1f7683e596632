"""Says whether a file holds, to programs and to people, with no home, network or database."""
