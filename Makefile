PYTHON ?= python3
BIN := .venv/bin
# As an ordinary installation does; where Python may not write bytecode, each start would compile the source again.
COMPILE := $(BIN)/python -m compileall -q core drivers tui

.PHONY: demo install test test-slow test-all lint benchmarks mutants pictures

demo: install
	$(BIN)/thermobench demo

install: .venv/.installed
	$(COMPILE)

# More workers than a small machine has cores, because many tests wait for real processes.
PYTEST := $(BIN)/pytest -q -n 4 --dist worksteal

test: .venv/.installed-dev
	$(COMPILE)
	$(PYTEST) -m "not slow"

test-slow: .venv/.installed-dev
	$(COMPILE)
	$(PYTEST) -m slow

test-all: test test-slow

# The two peers are too heavy, or wrongly licensed, to be dependencies; they get a folder of their own.
benchmarks: .venv/.installed-dev build/peers
	$(COMPILE)
	$(BIN)/python benchmarks/run.py $(ONLY)

build/peers: | $(BIN)/python
	$(BIN)/python -m pip install --quiet --target $@.all qcodes==0.58.0
	$(BIN)/python -m pip install --quiet --no-deps --target $@.all metrolopy==1.1.1 lazy_loader
	mv $@.all $@

pictures: .venv/.installed-dev
	$(BIN)/python docs/pictures/make.py

# Only this target needs mutmut, so it gets a folder of its own too.
MUTMUT := 3.10.0

mutants: .venv/.installed-dev build/mutmut-$(MUTMUT)
	PYTHONPATH=$(CURDIR)/build/mutmut-$(MUTMUT) $(BIN)/python tests/mutants.py $(ONLY)

build/mutmut-$(MUTMUT): | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --target $@.all mutmut==$(MUTMUT)
	mv $@.all $@

# mypy and import-linter cannot follow the package-dir mapping, so they get the same tree as links.
lint: .venv/.installed-dev
	mkdir -p build/typing/thermobench
	for d in core drivers tui; do ln -sfn ../../../$$d build/typing/thermobench/$$d; done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=build/typing $(BIN)/lint-imports --no-cache

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e .
	touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[dev]"
	touch $@ .venv/.installed
