"""Where energy came from: supply chains, certificates, labels and purchase agreements."""
