"""Why energy is not simply signed and billed, and what the operator can do about it."""

from typing import NamedTuple


class Explanation(NamedTuple):
    why: str
    cure: str


FIRST_EDITION = (
    "This home counts energy by the first edition of the rules, which bills no gap, loses a "
    "register that resets, and has no corrections. `gtime rules switch --dry-run` shows what the "
    "second would change, and `gtime rules switch` switches."
)
_BY_HAND = "`gtime correction add --import-kwh` enters a reading taken by hand."
_SWITCH = "See `gtime rules switch --dry-run`."
_EXPLANATIONS = {
    "no_readings": ("there is no reading", f"Wait for the device, or import a file. {_BY_HAND}"),
    "implausible_readings": (
        "the readings are implausible",
        "See `gtime readings`. If the limit is too low, `gtime correction add --max-power-w`.",
    ),
    "register_step": (
        "the register was reset or jumped",
        f"{_BY_HAND} If the power was real, raise the limit with its --max-power-w.",
    ),
    "device_change": ("the meter was replaced, and neither device covers that time", _BY_HAND),
    "overlap": (
        "two devices cover the same time, and the older counts",
        f"Check the clocks. {_BY_HAND}",
    ),
    "gap": ("no reading lies on an edge, and the first edition of the rules bills no gap", _SWITCH),
    "no_price": ("the grid has no price", "Enter both with `gtime community tariff`."),
    "files_not_billed": (
        "the energy is from a file, and the community bills no files",
        "See `gtime community add --bill-imported`, and --minutes if the file is hourly.",
    ),
    "coarse_file": (
        "the file's intervals are longer than the community's",
        "See `gtime community add --minutes`, such as 60 for an hourly file.",
    ),
    "not_a_member": (
        "the point has changed hands, and its owner is not the member",
        "Run `gtime community leave`, and then `gtime community join`.",
    ),
    "no_terms": ("no price of charging held at the time", "See `gtime charge terms --from`."),
    "not_admitted": ("the first edition of the rules bills only admitted chargers", _SWITCH),
    "unsound_session": (
        "the session's registers are implausible",
        f"{_BY_HAND} Give it the session's times.",
    ),
    "lost_session": (
        "the session's end is lost, or it has no energy on record",
        "Bill it by other means; see `gtime readings`.",
    ),
    "bridged": (
        "readings are missing in between, so the energy is shared out by time",
        "None is needed: its total is signed.",
    ),
    "marked": ("the device marked it as an estimate", "The notes in `gtime readings` say why."),
    "file": (
        "it is from a file",
        "If the file is wrong, see `gtime correction add --drop-imports`.",
    ),
}


def of(cause: str) -> Explanation:
    return Explanation(*_EXPLANATIONS[cause])
