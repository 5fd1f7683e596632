"""Boots the slot that boot.json names. Updates never replace this file, so it stays small.

A slot on trial gets one start. Unless it confirms itself, the next start is the old slot's.
"""

import json
import os
import sys


def choose_slot(folder: str) -> str:
    path = folder + "/boot.json"
    with open(path) as file:
        state = json.load(file)
    trial = state["trial"]
    if trial is None:
        return str(state["slot"])
    if trial["started"]:
        state["trial"], state["failed"] = None, trial["version"]
    trial["started"] = True
    with open(path + ".new", "w") as file:
        file.write(json.dumps(state))
        file.flush()
    os.rename(path + ".new", path)
    return str((state["trial"] or state)["slot"])


def main(folder: str) -> None:
    try:
        slot = f"{folder}/{choose_slot(folder)}"
        sys.path.insert(0, slot)
        from launch import launch

        launch(folder, slot)
    except Exception as error:
        sys.print_exception(error)
    if sys.platform in ("esp32", "rp2"):  # On Linux, systemd starts it again.
        import time

        import machine

        time.sleep(2)
        machine.reset()


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else "")
