"""Where released copies of deploy/mosquitto/prepare.py look for this name."""

from ..accounts.credentials import SERVICE_USERNAME as SERVICE_USERNAME
