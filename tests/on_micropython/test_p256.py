import gc

from rig import KEY

from core import cose, p256
from core.digest import hmac, sha256

# RFC 6979, appendix A.2.5
PUBLIC = bytes.fromhex(
    "0460fed4ba255a9d31c961eb74c6356d68c049b8923b61fa6ce669622e60f29fb6"
    "7903fe1008b8bc99a41ae9e95628bc64f2f1b20c2d7e9f5177a3c294d4462299"
)
SAMPLE = bytes.fromhex(
    "efd48b2aacb6a8fd1140dd9cd45e81d69d2c877b56aaf991c34d0ea84eaf3716"
    "f7cb1c942d657c41d436c7a1b6e29f65f3e900dbb9aff4064dc4ab2f843acda8"
)


def test_the_rfc_6979_vector():
    assert p256.finish(p256.public_key(KEY)) == PUBLIC
    assert p256.finish(p256.sign(KEY, sha256(b"sample"))) == SAMPLE


def test_the_rfc_4231_vector():
    assert hmac(b"Jefe", b"what do ya want for nothing?").hex().startswith("5bdcc146bf60754e6a04")


def test_signing_yields_often():
    p256.finish(p256.public_key(KEY))
    assert len(list(p256.sign(KEY, sha256(b"sample")))) >= 45


def test_the_collector_gets_slices_of_its_own_and_only_when_it_is_due():
    def work():
        for _ in range(20):
            before = gc.mem_alloc()
            for _ in range(10):
                bytes(1000)
            assert gc.mem_alloc() - before >= 10_000
            yield
        return b"signature"

    usual = gc.threshold()
    for threshold, rests in ((1 << 20, (1, 2)), (44_800, (4, 5, 6)), (4_800, (21, 22))):
        gc.collect()
        gc.threshold(threshold)
        slices = sum(1 for _ in cose._between_collections(work()))
        assert slices - 21 in rests, (threshold, slices)
        assert gc.threshold() == threshold
    gc.threshold(usual)
    assert p256.finish(cose._between_collections(work())) == b"signature"


def test_verification_refuses_what_was_not_signed():
    digest = sha256(b"sample")
    assert p256.finish(p256.verify(PUBLIC, digest, SAMPLE))
    for case in (
        (PUBLIC, sha256(b"other"), SAMPLE),
        (PUBLIC, digest, SAMPLE[32:] + SAMPLE[:32]),
        (PUBLIC, digest, bytes(64)),
        (PUBLIC, digest, b"\xff" * 64),
        (PUBLIC, digest, SAMPLE[1:]),
        (PUBLIC[:-1] + b"\0", digest, SAMPLE),
        (b"", digest, SAMPLE),
    ):
        assert not p256.finish(p256.verify(*case))


def test_the_comb_agrees_with_double_and_add_at_the_edges_of_its_digits():
    order = p256._N
    for scalar in (1, 2, 3, 1 << 37, (1 << 222) - 1, 1 << 255, order // 2, order - 2, order - 1):
        point = p256._INFINITY
        for bit in range(255, -1, -1):
            point = p256._double(point)
            if scalar >> bit & 1:
                point = p256._add(point, p256._G)
        assert p256.finish(p256._base_multiple(scalar)) == p256.finish(p256._affine(point))
