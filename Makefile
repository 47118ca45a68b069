PYTHON ?= python3
BIN := .venv/bin
HOST ?= 127.0.0.1
PORT ?= 8000
BENCH ?= speed

# More than the cores, since tests of servers spend much of their time waiting.
TEST_PROCESSES ?= 3
PYTEST := $(BIN)/pytest --dist loadfile --no-loadscope-reorder

# Libraries are installed without bytecode, so that only what is imported is compiled, and once.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test quick lint openapi study bench pins

run: .venv/runtime .venv/kernels
	$(BIN)/pfar serve --host $(HOST) --port $(PORT)

test: .venv/tools .venv/kernels
	$(PYTEST) -n $(TEST_PROCESSES) $(ARGS)

quick: .venv/tools .venv/kernels
	$(PYTEST) -n 2 -m 'not server and not browser' $(ARGS)

lint: .venv/tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

openapi: .venv/runtime
	$(BIN)/pfar openapi > openapi/openapi.json

study: .venv/tools .venv/kernels
	$(BIN)/python -m benchmarks.paper_study $(ARGS)

bench: .venv-bench/peers .venv/kernels
	.venv-bench/bin/python -m benchmarks.$(BENCH) $(ARGS)

# Needs uv on the PATH.
pins:
	uv pip compile -q --universal --python-version 3.11 --no-header --no-annotate \
		--extra dev pyproject.toml -o requirements-dev.txt
	uv pip compile -q --universal --python-version 3.11 --no-header --no-annotate \
		-c requirements-dev.txt pyproject.toml -o requirements.txt

.venv/runtime: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "PFAR needs Python 3.11 or later: run make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install -q --no-compile -r requirements.txt
	$(BIN)/pip install -q --no-deps -e .
	touch $@

.venv/tools: .venv/runtime requirements-dev.txt
	$(BIN)/pip install -q --no-compile -r requirements-dev.txt
	touch $@

# stochastic pins an old numpy, but runs on ours.
.venv-bench/peers: requirements.txt benchmarks/requirements.txt
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/pip install -q -r requirements.txt -r benchmarks/requirements.txt
	.venv-bench/bin/pip install -q --no-deps stochastic==0.6.0 -e .
	touch $@

# Ahead of time, so that processes started together do not each compile them.
.venv/kernels: .venv/runtime $(shell grep -rlE --include='*.py' '^@kernel|vector_loop|numba' pfar_engine)
	@echo "Compiling the numerical kernels (once)"
	$(BIN)/python -c 'import pfar_engine; pfar_engine.warm_up()'
	touch $@
