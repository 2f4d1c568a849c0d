# `make demo` needs Python 3.11 or later and nothing else. PYTHON=... picks the interpreter.
BIN := .venv/bin
PINS := pyproject.toml constraints.txt

.PHONY: demo setup lint test system-packages

demo: .venv/.runtime
	$(BIN)/pilewatch demo $(ARGS)

setup: .venv/.dev

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test: system-packages lint
	$(BIN)/pytest $(ARGS)

system-packages:
	@sh scripts/system-packages.sh

$(BIN)/pip:
	@PYTHON="$(PYTHON)" sh scripts/new-venv.sh

.venv/.runtime: $(PINS) | $(BIN)/pip
	$(BIN)/python -m pip install -q --disable-pip-version-check -c constraints.txt -e .
	@touch $@

.venv/.dev: $(PINS) | $(BIN)/pip
	$(BIN)/python -m pip install -q --disable-pip-version-check -c constraints.txt -e '.[dev]'
	@touch $@ .venv/.runtime
