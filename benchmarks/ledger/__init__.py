"""Measures the cloud as it is deployed: `gtime up` on Mosquitto and TimescaleDB."""
