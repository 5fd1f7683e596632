"""`gtime charger ocmf`, on payloads that the firmware wrote."""

import pytest
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, utils
from pyocmf import OCMF

from gtime.fleet import enrolment
from gtime.ocmf import container
from tests.support.outsider import START, Device

pytestmark = pytest.mark.servers


def test_a_sessions_record_is_exported_once_it_has_arrived(bench, firmware, tmp_path):
    device, file, tag = Device("car"), tmp_path / "charge.xml", 'a|"<ü>&\0\uffff'
    applicant = enrolment.Applicant("car", "charger", device.public_key, ("car",))
    enrolment.enrol(bench.ledger, [applicant])
    export = ("charger", "ocmf", "car", "--output", file)
    bench.send(device, device.record(kind=2, detail={0: 0, 1: 0}))
    assert "No finished session" in bench.cli(*export, 0, status=2)
    bench.send(device, device.record(kind=2, detail={0: 1, 1: 0, 2: 0, 3: "unplugged", 4: tag}))
    assert "has sent no OCMF record" in bench.cli(*export, 1, status=1)

    ocmf = "__import__('save.ocmf').ocmf"
    begin = f"{ocmf}.reading('B', {START}, 0, 0, False)"
    end = f"{ocmf}.reading('E', {START + 60}, 0, 1000, False)"
    payload = firmware.eval(f"{ocmf}.payload('ab', 1, {tag!a}, {begin}, {end}).encode()")
    r, s = utils.decode_dss_signature(device.key.sign(payload, ec.ECDSA(hashes.SHA256())))
    detail = {0: 9, 1: 0, 2: payload.decode(), 3: r.to_bytes(32) + s.to_bytes(32)}
    bench.send(device, device.record(kind=1, detail=detail))
    for sequence in (0, 1):
        bench.cli(*export, sequence)
        assert bench.cli("verify", file, "--key", device.public_key.hex())["energy_wh"] == "1"
    (value,) = container.read("file", file.read_bytes())
    theirs = OCMF.from_string(value.record.decode(), strict=True)
    assert theirs.verify(value.key) == (True, [])
    assert tag == theirs.payload.ID
