# Every target sets up what it needs in .venv. None needs root.
PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready
PORTS := unix

.PHONY: demo test lint test-packaging install clean

demo: $(READY)  ## Run the whole stack with a simulated site until Ctrl-C
	$(BIN)/gtime demo $(ARGS)

test: $(READY)  ## Run the tests
	$(BIN)/pytest -q -n 3 -m "not packaging" $(ARGS)

test-packaging: $(READY)  ## Install from a wheel and from git, and run the demo from each
	$(BIN)/pytest -q -m packaging

lint: $(READY) $(PORTS:%=$(VENV)/stubs/%)  ## Check style, types, layers, and that the firmware compiles
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python tools/check_firmware.py $(VENV)/stubs
	PYTHONPATH=firmware $(BIN)/lint-imports --no-cache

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
