"""Stands in for `gtime broker prepare` in scripts that were written for the first release."""

import argparse
import sys

from gtime.cli import main

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("home", "folder", "address"):
        parser.add_argument(name)
    given = parser.parse_args()
    sys.exit(main([f"--home={given.home}", "broker", "prepare", "--", given.folder, given.address]))
