"""The API, one module per subject."""
