"""From MQTT to the ledger: verify, batch, commit, and only then send the receipt."""
