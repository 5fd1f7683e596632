import re
import subprocess
from pathlib import Path

import pytest

from tests.support import servers
from tests.support.outsider import Connection, Device, Link

pytestmark = pytest.mark.servers

MANUAL = Path(__file__).parent.parent.parent / "docs" / "operating.md"


@servers.needs_real_servers
def test_the_documented_rights_keep_each_device_to_its_own_topics(mosquitto, embedded):
    ours, theirs = Device("ours"), Device("theirs")
    logins = [embedded.enrol(device) for device in (ours, theirs)]
    passwords = "".join(f"{login['username']}:{login['password']}\n" for login in logins)
    (mosquitto.folder / "passwords").write_text(passwords + "gtime:secret\n")
    (mosquitto.folder / "acl").write_text(re.search(r"pattern write[^`]*", MANUAL.read_text())[0])
    hash_passwords = [
        "chroot",
        servers.ROOT,
        "mosquitto_passwd",
        "-U",
        f"{mosquitto.inside}/passwords",
    ]
    subprocess.run(hash_passwords, check=True, capture_output=True)
    mosquitto.kill()
    mosquitto.start(f"password_file {mosquitto.inside}/passwords\nacl_file {mosquitto.inside}/acl")
    embedded.up("--broker", mosquitto.url.replace("//", "//gtime:secret@"))
    with Connection(mosquitto.url, logins[0]["username"], "wrong") as attempt:
        assert not attempt.accepted
    with Link(mosquitto.url, logins[0]) as intruder, Link(mosquitto.url, logins[1]) as victim:
        intruder.subscribe("#")
        intruder.publish(theirs.topic, theirs.aside(999))
        victim.send(theirs.record(1))
        assert victim.receipt() == (1, theirs.head)
        assert intruder.messages.empty()
