PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed
SLOW := $(BIN)/pytest -n 2 -m slow

.PHONY: install demo check test test-all lint formal netlists soak faults
.PHONY: test-gcd test-cycles test-campaigns test-boards test-export test-icarus

install: $(INSTALLED)

$(INSTALLED): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@

demo: $(INSTALLED)
	$(BIN)/orbgrand demo

# Of sim/, the short soak alone: it sets both cores against the model in seconds.
check: lint
	$(BIN)/pytest -n 2 -m 'not slow and not lengthy' tests sim/core/test_soak.py

test: $(INSTALLED)
	$(BIN)/pytest -n 2 sim tests

# By marker and not by the targets below, so that no slow test can be left out.
test-all: lint test
	$(SLOW) -k 'not icarus' sim tests
	$(MAKE) soak
	$(if $(shell command -v iverilog),$(MAKE) test-icarus,@echo 'Not run: test-icarus, which needs iverilog and verilator')

formal: $(INSTALLED)
	$(SLOW) sim/formal

netlists: $(INSTALLED)
	$(SLOW) sim/core/test_netlists.py

soak: $(INSTALLED)
	$(SLOW) sim/core/test_soak.py
	$(BIN)/orbgrand soak --frames 10000000
	$(BIN)/orbgrand soak --preset fast --frames 100000
	$(BIN)/orbgrand soak --preset large --frames 30000
	$(BIN)/orbgrand soak --preset small --frames 10000
	$(BIN)/orbgrand soak --preset tinygcd --frames 1000000
	$(BIN)/orbgrand soak --preset gcd64 --frames 100000
	$(BIN)/orbgrand soak --preset gcd128 --frames 30000
	$(BIN)/orbgrand soak --preset gcdsmall --frames 30000
	$(BIN)/orbgrand soak --preset gcdwide --frames 10000

faults: $(INSTALLED)
	$(SLOW) sim/test_planted_faults.py

test-gcd: $(INSTALLED)
	$(SLOW) sim/core/test_core.py sim/blocks/gcd_core

test-cycles: $(INSTALLED)
	$(SLOW) sim/core/test_cycles.py

test-campaigns: $(INSTALLED)
	$(SLOW) tests/sim sim/core/test_reproduce_rtl.py

test-boards: $(INSTALLED)
	$(SLOW) sim/board tests/boards --ignore tests/boards/test_export_lint.py

# PRESET=NAME checks that one alone.
test-export: $(INSTALLED)
	$(SLOW) -k 'not icarus$(if $(PRESET), and $(PRESET))' sim/axi tests/hw tests/boards/test_export_lint.py

test-icarus: $(INSTALLED)
	$(SLOW) -k icarus sim/axi

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo --no-cache
