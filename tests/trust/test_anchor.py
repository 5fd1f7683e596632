"""The anchor contract, on eth-tester."""

import itertools
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from eth_tester.exceptions import TransactionFailed
from web3 import EthereumTesterProvider, Web3

from gtime.errors import GtimeError
from gtime.records import merkle
from gtime.trust import ethereum
from tests.support.installation import Installation

OWNER, STRANGER = (f"{number:064x}" for number in (1, 2))  # eth-tester funds these.

pytestmark = pytest.mark.slow


@pytest.fixture
def web3():
    return Web3(EthereumTesterProvider())


@pytest.fixture
def rpc(web3):
    """Serve the chain over JSON-RPC, as a node does."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            call = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            result = web3.manager.request_blocking(call["method"], call["params"])
            self.send_response(200)
            self.end_headers()
            self.wfile.write(
                Web3.to_json({"jsonrpc": "2.0", "id": call["id"], "result": result}).encode()
            )

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_the_contract_takes_only_extensions_and_only_from_its_owner(web3):
    owner = ethereum.account_from(OWNER)
    contract = ethereum.Contract(web3, ethereum.deploy(web3, owner)[0])
    leaves = [merkle.leaf_hash(number.to_bytes(2)) for number in range(1500)]

    def publish(account, tree, old_size):
        proof = merkle.consistency_proof(tree, old_size) if old_size else []
        return contract.publish(account, len(tree), merkle.root(tree), proof)

    sizes = [0, 1, 2, 3, 4, 6, 7, 13, 1441]
    gas = [publish(owner, leaves[:new], old) for old, new in itertools.pairwise(sizes)]
    assert max(gas) < 80_000
    for account, tree, old_size, reason in (
        (ethereum.account_from(STRANGER), leaves, 1441, "not the owner"),
        (owner, leaves[:1441], 1441, "not larger"),
        (owner, leaves[:13], 13, "not larger"),
        (owner, [bytes(32), *leaves[1:]], 1441, "not consistent"),
        (owner, leaves, 0, "not consistent"),
        (owner, leaves, 13, "not consistent"),
    ):
        with pytest.raises(TransactionFailed, match=reason):
            publish(account, tree, old_size)
    assert (contract.latest().size, contract.latest().root) == (1441, merkle.root(leaves[:1441]))
    with pytest.raises(GtimeError, match="no GTIME anchor contract"):
        ethereum.Contract(web3, owner.address)


def test_an_audit_against_the_anchor_catches_a_rewritten_history(bench, rpc, tmp_path):
    cli, device = Installation(bench.home.path), bench.device()
    (tmp_path / "account").write_text(f"0x{OWNER}\n")
    anchor = ("anchor", "--rpc", rpc, "--account-key", tmp_path / "account")
    address = cli.json(*anchor)["contract"]
    bench.send(device, *device.records(3))
    second = cli.json(*anchor)
    assert (second["contract"], second["blocks"]) == (address, 3)
    audit = ("audit", "--anchor", address, "--rpc", rpc)
    cli.run(*audit)
    bench.rewrite_history(lambda entry: True)
    assert "rewritten since the anchor" in cli.run(*audit, status=1).stdout
