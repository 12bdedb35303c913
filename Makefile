PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
KYX := $(BIN)/kyx-run

.PHONY: prove test lint report figures bench

# A failed download is not fatal: the built-in checker takes over, and the last line says so.
prove: $(VENV)/.product
	@$(KYX) install || true
	$(KYX) audit; audited=$$?; echo; $(KYX) $(ARGS) && exit $$audited
	$(KYX) render --check
	@$(KYX) doctor >/dev/null || echo "KeYmaera X did not run; only the built-in checker did." \
	  "To get it, run '$(KYX) install' online, or '$(KYX) install --jar PATH'."

test: $(VENV)/.tools
	KYX_OFFLINE=1 $(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal $(ARGS)

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

report: $(VENV)/.product
	$(KYX) report $(ARGS)

figures: $(VENV)/.product
	$(KYX) figures $(ARGS)

bench: $(VENV)/.product
	KYX_OFFLINE=1 $(BIN)/python -m benchmarks $(ARGS)

$(VENV)/.product: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/.tools: $(VENV)/.product
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@
