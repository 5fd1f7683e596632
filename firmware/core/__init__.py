"""What every role shares: encoding, signing, the journal, the uplink and the clock."""
