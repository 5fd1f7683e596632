"""The ledger: append-only entries, the blocks over them, and the tables derived from them."""
