"""Writes the key and settings for a real charger on the bench: provision.py FOLDER HOST PORT"""

import sys
from pathlib import Path

from gtime.fleet import flash
from hil_tests.bench import SETTINGS
from hil_tests.conftest import provision

if __name__ == "__main__":
    folder, host, port = sys.argv[1:]
    flash.device_key(Path(folder))
    provision(Path(folder), host, int(port), SETTINGS)
