import base64
import json

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from gtime.records import checkpoint, merkle
from gtime.records.checkpoint import Checkpoint, Verifier
from gtime.records.encoding import MalformedError

LOG_KEY = "example.org/log+8f13f9e4+AYqI4910CfGV/VLbLTy6XXLKZwm/HZQSG/N0iAG0D29c"
NOTE = (
    "example.org/log\n8\nXcnaeacGWamtVZy3Ad7ZoqudgjqtL0lgz+Nw7/RgQyg=\n\n"
    "\u2014 example.org/log jxP55G6Zs1UU7O1xDCfHuMRHt2rB4HropGmtwtAT3UlkOzJPzDqhL/TLaCgNKCGPvEH7"
    "vvELl/kzngRTBKi/yN+3fQw=\n"
)


def cases(shared_data, name):
    found = json.loads((shared_data / "merkle" / name).read_text())
    assert len(found) == 98
    for case in found:
        hashes = {
            k: base64.b64decode(case[k] or "")
            for k in ("root", "root1", "root2", "leafHash")
            if k in case
        }
        yield (
            case
            | hashes
            | {"proof": [base64.b64decode(node or "") for node in case["proof"] or ()]}
        )


def test_the_reference_tree_has_its_roots(shared_data):
    tree = json.loads((shared_data / "merkle/tree.json").read_text())
    entries = [bytes.fromhex(leaf) for leaf in tree["leaves_hex"]]
    assert [merkle.root_of_entries(entries[:size]).hex() for size in range(9)] == tree[
        "roots_hex_by_size"
    ]


def test_every_inclusion_vector_gives_its_verdict(shared_data):
    for case in cases(shared_data, "inclusion.json"):
        arguments = (case[key] for key in ("leafHash", "leafIdx", "treeSize", "proof", "root"))
        assert merkle.is_included(*arguments) != case["wantErr"], case["name"]


def test_every_consistency_vector_gives_its_verdict(shared_data):
    for case in cases(shared_data, "consistency.json"):
        arguments = (case[key] for key in ("size1", "root1", "size2", "root2", "proof"))
        assert merkle.is_consistent(*arguments) != case["wantErr"], case["name"]


def test_every_proof_in_small_trees_verifies():
    leaves, frontier = [], merkle.Frontier()
    for size in range(1, 40):
        leaves.append(merkle.leaf_hash(bytes([size])))
        frontier.add(leaves[-1])
        root = merkle.root(leaves)
        assert frontier.root() == root
        for at in range(size):
            assert merkle.is_included(
                leaves[at], at, size, merkle.inclusion_proof(leaves, at), root
            )
            old_root, proof = (
                merkle.root(leaves[: at + 1]),
                merkle.consistency_proof(leaves, at + 1),
            )
            assert merkle.is_consistent(at + 1, old_root, size, root, proof)


def test_a_checkpoint_is_written_as_in_the_worked_example():
    key = Ed25519PrivateKey.from_private_bytes(b"\x01" * 32)
    assert Checkpoint.parse(NOTE).sign(key) == NOTE
    assert str(Verifier("example.org/log", key.public_key().public_bytes_raw())) == LOG_KEY


def test_the_signed_note_vector_of_c2sp_verifies():
    verifier = Verifier.parse(
        "example.com/foo+530d903a+AekyeRrm56hApGFkyQR4ZCbV54Id2LKaANYcrnKv3U2k"
    )
    assert verifier.has_signed(
        "This is an example message.\n\n\u2014 example.com/foo Uw2QOkn8srV1yJGh2VYRlL1Tnagv1YEq6TfX"
        "ppzi2ONncAlTgK7Ztg1ERYNZXsYjOBH3mFXmRKuwHjG1Yu72IneyaQM=\n"
    )


def test_a_witnesss_line_is_skipped_and_a_changed_text_is_refused():
    verifier = Verifier.parse(LOG_KEY)
    assert verifier.has_signed(NOTE + "\u2014 example.org/witness VqUZEAAAAAA=\n")
    assert not verifier.has_signed(NOTE.replace("\n8\n", "\n9\n"))
    assert not verifier.has_signed(NOTE.replace("\u2014 example.org/log", "\u2014 other"))


@pytest.mark.parametrize(
    "note",
    [
        NOTE[:-1],
        NOTE.replace("\n8", "\n08"),
        NOTE.replace("\n", "\r\n"),
        NOTE.replace("\u2014", "-"),
        "",
    ],
)
def test_malformed_notes_are_refused(note):
    with pytest.raises(MalformedError):
        Checkpoint.parse(note)


def test_an_extension_is_the_body_of_a_witness_call():
    text = checkpoint.write_extension(3, [bytes(32)], NOTE)
    assert text == f"old 3\n{'A' * 43}=\n\n{NOTE}"
    assert checkpoint.parse_extension(text) == (3, [bytes(32)], NOTE)
