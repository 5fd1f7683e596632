"""Where energy came from: plants, supply chains, certificates and labels."""
