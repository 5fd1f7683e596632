"""Publishes checkpoints to anchor.vy, and reads them back. Needs the `ethereum` extra."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.resources import files
from typing import Any

from ..errors import GtimeError, InputError
from ..records.checkpoint import Anchor

try:
    from eth_account import Account
    from eth_account.signers.local import LocalAccount
    from web3 import Web3
    from web3.exceptions import Web3Exception
except ImportError:
    raise InputError("Anchors need the extra: in a clone, run pip install '.[ethereum]'") from None

_MINED_WITHIN_S = 600


@cache
def compiled() -> dict[str, Any]:
    """Return what `make contract` made of anchor.vy. Users need no compiler."""
    return dict(json.loads((files(__package__) / "anchor.json").read_text()))


def account_from(secret: str) -> LocalAccount:
    try:
        account: LocalAccount = Account.from_key(secret.strip())
    except ValueError:
        raise InputError("The account's key must be 64 hexadecimal digits.") from None
    return account


@contextmanager
def node(url: str) -> Iterator[Web3]:
    if not url.startswith(("http://", "https://")):
        raise InputError("--rpc takes the http or https URL of an Ethereum node.")
    try:
        yield Web3(Web3.HTTPProvider(url, exception_retry_configuration=None))
    except Web3Exception as error:
        raise GtimeError(f"The Ethereum node refused: {error}") from None
    except OSError as error:  # Its text would show the URL, which often holds an access key.
        raise GtimeError(f"The Ethereum node cannot be used ({type(error).__name__}).") from None


def deploy(web3: Web3, account: LocalAccount) -> tuple[str, int]:
    """Return the new contract's address and the gas used."""
    factory = web3.eth.contract(abi=compiled()["abi"], bytecode=compiled()["bytecode"])
    receipt = _transact(web3, account, factory.constructor())
    return receipt["contractAddress"], receipt["gasUsed"]


class Contract:
    def __init__(self, web3: Web3, address: str) -> None:
        if not Web3.is_address(address):
            raise InputError(f"{address!r} is not an Ethereum address.")
        checked = Web3.to_checksum_address(address)
        # A look-alike could let its owner replace the history.
        if web3.eth.get_code(checked).to_0x_hex() != compiled()["bytecode_runtime"]:
            raise GtimeError(f"There is no GTIME anchor contract at {address} on this chain.")
        self._web3 = web3
        self._functions = web3.eth.contract(checked, abi=compiled()["abi"]).functions
        self.address = str(checked)

    def latest(self) -> Anchor:
        at = self._web3.eth.block_number
        size, root = (
            self._functions[name]().call(block_identifier=at) for name in ("size", "root")
        )
        return Anchor(f"the anchor at {self.address}", size, root)

    def publish(self, account: LocalAccount, size: int, root: bytes, proof: list[bytes]) -> int:
        """Return the gas used."""
        return int(
            _transact(self._web3, account, self._functions.anchor(size, root, proof))["gasUsed"]
        )


def _transact(web3: Web3, account: LocalAccount, call: Any) -> Any:
    nonce = web3.eth.get_transaction_count(account.address, "pending")
    signed = account.sign_transaction(
        call.build_transaction({"from": account.address, "nonce": nonce})
    )
    sent = web3.eth.send_raw_transaction(signed.raw_transaction)
    receipt = web3.eth.wait_for_transaction_receipt(sent, _MINED_WITHIN_S, poll_latency=1)
    if not receipt["status"]:
        raise GtimeError(f"The transaction {sent.to_0x_hex()} was reverted.")
    return receipt
