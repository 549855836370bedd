# Each target makes its own virtual environment, so Python 3.11 or later is all that it needs.
PYTHON ?= python3
KERNELS := $(shell grep -rl --include="*.py" deap_wsn._jit deap_wsn) deap_wsn/_jit.py

.PHONY: compare test lint benchmark check-further check-bounds check-install

compare: .venv/installed .venv/kernels
	.venv/bin/python scripts/compare_algorithms.py $(ARGS)

# Many tests start a process, which would compile the sources anew where bytecode is not kept.
test: .venv-dev/installed .venv-dev/kernels
	.venv-dev/bin/python -m compileall -q deap_wsn
	.venv-dev/bin/pytest -n auto --maxprocesses 4 --dist worksteal $(ARGS)

check-further:
	$(MAKE) test ARGS="-m further $(ARGS)"

lint: .venv-dev/installed
	.venv-dev/bin/ruff check .
	.venv-dev/bin/ruff format --check .
	.venv-dev/bin/mypy

benchmark: .venv-dev/installed .venv-dev/kernels
	.venv-dev/bin/python scripts/benchmark.py $(ARGS)

# In a cache of its own, since numba's does not tell checked code from unchecked.
check-bounds: .venv-dev/installed
	cache=$$(mktemp -d) && trap 'rm -rf "$$cache"' EXIT && \
	NUMBA_BOUNDSCHECK=1 NUMBA_CACHE_DIR="$$cache" .venv-dev/bin/pytest -n auto --maxprocesses 4 \
	    -m "" tests/test_kernels.py tests/network tests/evolution tests/placement

check-install: .venv-dev/installed
	bash .ci/check-install $(ARGS)

.venv-dev/installed: EXTRAS = [dev]
.venv/installed .venv-dev/installed: setup.cfg
	$(PYTHON) -c 'import sys; sys.exit("deap_wsn needs Python 3.11 or later" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --editable '.$(EXTRAS)'
	touch $@

# numba notices a change to a kernel's own file, but not to one that the kernel calls.
%/kernels: $(KERNELS) | %/installed
	find deap_wsn tests -name '*.nb[ic]' -delete
	touch $@
