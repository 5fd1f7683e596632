"""The miner: checks the ledger's blocks for itself, and seals one history only."""
