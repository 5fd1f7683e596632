# Every target sets up what it needs in .venv.
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
# The product alone, and with the tools for working on it.
RUNS := $(VENV)/.runs
READY := $(VENV)/.ready
PORTS := unix esp32 rp2
SERVERS ?= /var/tmp/gtime-trixie
# The tests make hundreds of databases, which is quicker in memory, where there is room.
SCRATCH := $(shell df -Pk /dev/shm 2>/dev/null | awk 'NR == 2 && $$4 > 6000000 { print "TMPDIR=/dev/shm" }')
PYTEST := $(SCRATCH) $(BIN)/pytest -q
ON_CHIP := GTIME_TEST_SERVERS=$(SERVERS) $(PYTEST) --timeout 3600 -n auto --dist worksteal

.PHONY: demo test test-slow flash hil walk night bench faults servers test-servers test-emulator chip \
	test-chip test-boards slowest lint contract kits install clean

demo: $(RUNS)  ## Run the whole stack with a simulated site until Ctrl-C
	$(BIN)/gtime demo $(ARGS)

test: $(READY)  ## Run the tests
	$(PYTEST) -n 3 --dist worksteal -m "not slow" $(ARGS)

test-slow: $(READY)  ## Run the tests that take long, such as installing from a wheel
	$(PYTEST) -n 3 --dist worksteal -m slow -k "not million" $(ARGS)

flash: $(READY)  ## Provision a board: make flash BOARD=pico_w ROLE=meter PORT=/dev/ttyACM0 ARGS="..."
	$(BIN)/gtime flash --board $(BOARD) --role $(or $(ROLE),meter) --port $(PORT) $(ARGS)

hil: $(READY) $(if $(findstring --chip,$(ARGS)),chip)  ## Run the charger's scenarios; see docs/bench.md for ARGS
	$(if $(findstring --chip,$(ARGS)),$(ON_CHIP),$(PYTEST) \
		$(if $(findstring --port,$(ARGS)),--timeout 0,-n 3 --dist worksteal)) hil_tests \
		--junit-xml build/hil/junit.xml --report build/hil/report.html $(ARGS)

walk: $(READY)  ## Take the charger's pilot through a million random steps
	$(PYTEST) --timeout 0 tests/on_micropython/test_pilot.py -k million

night: $(READY)  ## Run three chargers through a coordinated night of nine hours, in the bench's time
	GTIME_NIGHT_SCALE=6 $(BIN)/pytest -q --timeout 0 tests/charging/test_night.py

bench: $(READY) servers  ## Measure, each figure beside its baseline; needs root and about half an hour
	GTIME_TEST_SERVERS=$(SERVERS) $(BIN)/python -m benchmarks.ledger
	GTIME_TEST_SERVERS=$(SERVERS) $(BIN)/python -m benchmarks.firmware
	GTIME_TEST_SERVERS=$(SERVERS) $(BIN)/python -m benchmarks.energy
	$(BIN)/python benchmarks/contactor.py
	$(BIN)/python -m benchmarks.tracing
	$(BIN)/python -m benchmarks.allocation
	$(BIN)/python -m benchmarks.charging
	$(BIN)/python -m benchmarks.game
	$(BIN)/python -m benchmarks.market

faults: $(READY)  ## Inject 1,000 faults into real processes, then check that nothing was lost
	$(BIN)/python -m tests.faults.campaign $(ARGS)

servers:  ## Make a Debian 13 root with TimescaleDB, Mosquitto and the emulator; needs root
	.ci/debian-root $(SERVERS)
	.ci/emulator $(SERVERS)

test-servers: $(READY) servers  ## Run the tests marked `servers` on TimescaleDB and Mosquitto; needs root
	GTIME_TEST_SERVERS=$(SERVERS) $(PYTEST) -n 3 --dist worksteal -m "servers and not slow" $(ARGS)

test-emulator: $(READY) servers  ## Run all of the firmware's tests that fit on the emulated Cortex-M3; needs root
	GTIME_TEST_SERVERS=$(SERVERS) $(PYTEST) -n 2 tests/fleet/test_emulator.py $(ARGS)

chip: $(READY) servers  ## Build the emulated Pico W; needs root
	.ci/chip $(SERVERS) $(BIN)/python

test-chip: chip  ## Take meters and chargers on timed boards from flashing to the ledger; needs root
	$(ON_CHIP) -m "not slow" tests/chip $(ARGS)

test-boards: chip  ## The rest of that: every kit and example on every board; about 45 minutes
	$(ON_CHIP) -m slow tests/chip $(ARGS)

slowest: chip  ## Find the slowest processor at which each role works; about an hour and a half
	GTIME_TEST_SERVERS=$(SERVERS) $(SCRATCH) $(BIN)/python -m tests.chip.slowest $(ARGS)

lint: $(READY) $(VENV)/vyper $(PORTS:%=$(VENV)/stubs/%)  ## Check style, types, layers, and that the firmware compiles
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	mkdir -p $(VENV)/typed && ln -sfn ../../cloud $(VENV)/typed/gtime
	MYPYPATH=$(VENV)/typed $(BIN)/mypy --follow-imports=silent deploy tools
	$(BIN)/python tools/check_firmware.py $(VENV)/stubs
	PYTHONPATH=$(VENV)/vyper $(BIN)/python tools/compile_contract.py | cmp - cloud/trust/anchor.json
	PYTHONPATH=firmware $(BIN)/lint-imports --no-cache --no-logo

contract: $(VENV)/vyper  ## Compile the anchor contract
	PYTHONPATH=$(VENV)/vyper $(BIN)/python tools/compile_contract.py > cloud/trust/anchor.json

kits: $(READY)  ## Write docs/kits.md and its diagrams
	$(BIN)/python tools/draw_kits.py

install: $(READY)

clean:
	rm -rf $(VENV) build dist *.egg-info

$(RUNS): PROJECT := .
$(READY): PROJECT := .[dev]
$(RUNS) $(READY): pyproject.toml constraints.txt
	@echo "Installing into $(VENV), which takes a minute or two the first time."
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '$(PROJECT)'
	$(BIN)/python -m compileall -q cloud
	touch $(RUNS) $@

$(VENV)/stubs/%: | $(READY)
	$(BIN)/pip install --quiet --constraint constraints.txt --target $@.draft --upgrade micropython-$*-stubs
	mv $@.draft $@

# Apart from the rest, since Vyper needs an older cbor2.
$(VENV)/vyper: | $(READY)
	$(BIN)/pip install --quiet --no-warn-conflicts --target $@.draft --upgrade vyper==0.4.3 cbor2==5.9.0
	mv $@.draft $@
