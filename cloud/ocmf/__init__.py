"""The Open Charge Metering Format."""
