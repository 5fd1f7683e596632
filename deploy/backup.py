"""Stands in for `gtime backup` and `gtime restore` in released systemd units and scripts."""

import argparse
import sys

from gtime.cli import main

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=("save", "restore"))
    parser.add_argument("source", help="the home to save, or the backup to restore")
    parser.add_argument("target", help="the backup, or the new home")
    given = parser.parse_args()
    if given.action == "save":
        sys.exit(main([f"--home={given.source}", "backup", "--", given.target]))
    sys.exit(main([f"--home={given.target}", "restore", "--", given.source]))
