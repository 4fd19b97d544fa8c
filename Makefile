PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed

.PHONY: install demo test lint formal netlists soak faults test-campaigns test-boards test-export test-icarus

install: $(INSTALLED)

$(INSTALLED): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@

demo: $(INSTALLED)
	$(BIN)/orbgrand demo

test: $(INSTALLED)
	$(BIN)/pytest -n 2 --dist loadfile tests sim

formal: $(INSTALLED)
	$(BIN)/pytest -m slow sim/test_formal.py

netlists: $(INSTALLED)
	$(BIN)/pytest -m slow sim/test_netlists.py

soak: $(INSTALLED)
	$(BIN)/orbgrand soak --frames 10000000
	$(BIN)/orbgrand soak --preset fast --frames 100000
	$(BIN)/orbgrand soak --preset large --frames 30000
	$(BIN)/orbgrand soak --preset small --frames 10000

faults: $(INSTALLED)
	$(BIN)/pytest -m slow sim/test_planted_faults.py

test-campaigns: $(INSTALLED)
	$(BIN)/pytest -m slow tests/test_accuracy.py tests/test_simulate_workers.py sim/test_reproduce_rtl.py

test-boards: $(INSTALLED)
	$(BIN)/pytest -m slow sim/test_board_link.py tests/test_board_build.py

test-export: $(INSTALLED)
	$(BIN)/pytest -m slow -k 'not icarus' sim/test_axi.py

test-icarus: $(INSTALLED)
	$(BIN)/pytest -m slow -k icarus sim/test_axi.py

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
