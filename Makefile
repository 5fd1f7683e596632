# Every target sets up what it needs in .venv.
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready
PORTS := unix
SERVERS ?= /var/tmp/gtime-trixie

.PHONY: demo test lint test-slow test-servers install clean

demo: $(READY)  ## Run the whole stack with a simulated site until Ctrl-C
	$(BIN)/gtime demo $(ARGS)

test: $(READY)  ## Run the tests
	$(BIN)/pytest -q -n 3 -m "not slow" $(ARGS)

test-slow: $(READY)  ## Run the tests that take long, such as installing from a wheel
	$(BIN)/pytest -q -n 2 -m slow $(ARGS)

test-servers: $(READY)  ## Run the integration tests on TimescaleDB and Mosquitto; needs root
	.ci/debian-root $(SERVERS)
	GTIME_TEST_SERVERS=$(SERVERS) $(BIN)/pytest -q -n 3 -m "not slow" tests/integration $(ARGS)

lint: $(READY) $(PORTS:%=$(VENV)/stubs/%)  ## Check style, types, layers, and that the firmware compiles
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python tools/check_firmware.py $(VENV)/stubs
	PYTHONPATH=firmware $(BIN)/lint-imports --no-cache --no-logo

install: $(READY)

clean:
	rm -rf $(VENV) build dist *.egg-info

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --constraint constraints.txt --editable '.[dev]'
	touch $@

$(VENV)/stubs/%: | $(READY)
	$(BIN)/pip install --quiet --constraint constraints.txt --target $@.draft --upgrade micropython-$*-stubs
	mv $@.draft $@
