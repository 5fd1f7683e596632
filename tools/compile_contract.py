"""Prints cloud/trust/anchor.json."""

import json
from pathlib import Path

import vyper

source = (Path(__file__).parent.parent / "cloud/trust/anchor.vy").read_text()
outputs = vyper.compile_code(source, output_formats=["abi", "bytecode", "bytecode_runtime"])
print(json.dumps(outputs, indent=1))
