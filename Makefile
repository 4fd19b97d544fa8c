PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
INSTALLED := $(VENV)/.installed

.PHONY: install demo test lint

install: $(INSTALLED)

$(INSTALLED): pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	touch $@

demo: $(INSTALLED)
	$(BIN)/orbgrand demo

test: $(INSTALLED)
	$(BIN)/pytest -n 2 --dist loadfile tests sim

.PHONY: test-export test-icarus
test-export: $(INSTALLED)
	$(BIN)/pytest -m slow -k 'not icarus' sim/test_axi.py

test-icarus: $(INSTALLED)
	$(BIN)/pytest -m slow -k icarus sim/test_axi.py

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
