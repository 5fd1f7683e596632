"""The register maps of known Modbus meters, in the form that `map` has in the settings."""

_EASTRON: dict[str, object] = {
    "import_mwh": {"register": 0x48, "times": 1_000_000},
    "export_mwh": {"register": 0x4A, "times": 1_000_000},
    "frequency_mhz": {"register": 0x46, "times": 1_000},
    "serial": {"register": 0xFC00, "table": "holding", "format": "uint32"},
}
_EASTRON_ONE_PHASE = dict(
    _EASTRON,
    voltage_mv=[{"register": 0x00, "times": 1_000}],
    current_ma=[{"register": 0x06, "times": 1_000}],
    power_mw={"register": 0x0C, "times": 1_000},
    apparent_mva={"register": 0x12, "times": 1_000},
)
_EASTRON_THREE_PHASES = dict(
    _EASTRON,
    voltage_mv=[{"register": register, "times": 1_000} for register in (0x00, 0x02, 0x04)],
    current_ma=[{"register": register, "times": 1_000} for register in (0x06, 0x08, 0x0A)],
    power_mw={"register": 0x34, "times": 1_000},
    apparent_mva={"register": 0x38, "times": 1_000},
)

MODELS = {
    "sdm120": _EASTRON_ONE_PHASE,
    "sdm230": _EASTRON_ONE_PHASE,
    "sdm630": _EASTRON_THREE_PHASES,
}
