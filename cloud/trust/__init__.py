"""What lets an outsider check the ledger: proofs, checkpoints, exports and anchors."""
