PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run test test-generic lint lock

# The studio, with its worker. For example: make run ARGS="--port 8080 --no-browser"
run: $(VENV)/requirements.installed
	@exec $(BIN)/python -m sestudio serve $(ARGS)

# The code and the kernels are compiled first, or every test process would compile its own. Those
# processes fill the cores, so threads of BLAS would only get in their way.
define run-tests
$(BIN)/python -m compileall -q estimation sestudio frontend
$(BIN)/python -c "from estimation.warmup import compile_kernels; compile_kernels(lambda *_: None)"
OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadgroup --no-loadscope-reorder $(1) $(ARGS)
endef

# Every test, with a sample of each long sweep. ARGS=--exhaustive runs the sweeps whole.
test: $(VENV)/requirements-dev.installed
	$(call run-tests)

# The engine's tests as on a processor without wide vectors or fused multiply-add. It rounds
# differently, which exposes a test that passes by luck. Its kernels are kept apart from the others.
test-generic: export NUMBA_CPU_NAME := generic
test-generic: export NUMBA_CACHE_DIR := $(CURDIR)/build/generic-kernels
ifeq ($(shell uname -m),x86_64)
test-generic: export OPENBLAS_CORETYPE := Nehalem
test-generic: export NPY_DISABLE_CPU_FEATURES := X86_V3 X86_V4 AVX512_ICL AVX512_SPR
endif
test-generic: $(VENV)/requirements-dev.installed
	$(call run-tests,tests/estimation tests/test_validation.py)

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
