PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test lint lock

# The studio, with its worker. For example: make run ARGS="--port 8080 --no-browser"
run: $(VENV)/requirements.installed
	@exec $(BIN)/python -m sestudio serve $(ARGS)

# The code and the kernels are compiled first, or every test process would compile its own. Those
# processes fill the cores, so threads of BLAS would only get in their way.
test: $(VENV)/requirements-dev.installed
	$(BIN)/python -m compileall -q estimation sestudio frontend
	$(BIN)/python -c "from estimation.warmup import compile_kernels; compile_kernels(lambda *_: None)"
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadgroup --no-loadscope-reorder $(ARGS)

lint: $(VENV)/requirements-dev.installed
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

# Pins what pyproject.toml asks for, for every platform. Needs uv; ARGS=--upgrade moves the pins.
COMPILE := uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate
lock:
	$(COMPILE) pyproject.toml --output-file requirements.txt $(ARGS)
	$(COMPILE) --group dev --constraint requirements.txt --output-file requirements-dev.txt $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/%.installed: %.txt | $(BIN)/python
	@echo "Installing the packages of $< into $(VENV)"
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check --requirement $<
	@touch $@

$(VENV)/requirements-dev.installed: $(VENV)/requirements.installed
