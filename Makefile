# `make demo` and `make test` set up everything they need in .venv.
PYTHON ?= python3
WERROR ?= false
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)
PIP := "$(BIN)/python" -m pip install --quiet --no-compile

.PHONY: demo test lint sanitize dist bench-setup clean

demo: .venv/built
	@python -c "import rc_core; print(rc_core.show_config(), end='\n\n')"
	rc-core report --example engel -o demo.html

test: .venv/tested
	OPENBLAS_NUM_THREADS=1 pytest -q --numprocesses=auto --maxprocesses=4 --dist=loadfile

lint: .venv/linted
	ruff check .
	ruff format --check .
	cython-lint src/bindings/*.p[xy][ix] rc_core/*.pxd
	mypy

# The property-based tests of the core, on a build with AddressSanitizer, UBSan and -Werror.
sanitize: .venv/tested
	$(PIP) --no-build-isolation --no-deps --upgrade --target build/sanitized . \
		-Cbuild-dir=build/sanitize -Csetup-args=-Db_sanitize=address,undefined \
		-Csetup-args=-Doptimization=1 -Csetup-args=-Db_lundef=false -Csetup-args=-Dwerror=true
	cd build/sanitized && LD_PRELOAD="$$($(CC) -print-file-name=libasan.so)" \
		ASAN_OPTIONS=detect_leaks=0 UBSAN_OPTIONS=halt_on_error=1 PYTHONMALLOC=malloc \
		PYTHONPATH="$$(python -c 'import site; print(site.getsitepackages()[0])')" \
		python -S -m pytest -q -s -o pythonpath= "$(CURDIR)/tests/test_native_properties.py"

# An sdist of the last commit, and a wheel built from it.
dist: .venv/built
	$(PIP) --group release
	python -m build

bench-setup: .venv/built
	$(PIP) --group bench
	$(PIP) --no-deps pyrmle

clean:
	rm -rf .venv build dist demo.*

# An editable install: the extension is rebuilt on import when its sources change.
.venv/built: pyproject.toml
	$(PYTHON) -m venv .venv
	$(PIP) "pip>=25.1"
	$(PIP) --group build
	$(PIP) --no-build-isolation --editable ".[plot]" -Csetup-args=-Dwerror=$(WERROR)
	touch $@

.venv/tested: .venv/built
	$(PIP) --group test
	touch $@

.venv/linted: .venv/built
	$(PIP) --group lint
	touch $@
