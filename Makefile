# `make demo` and `make test` set up everything they need in .venv.
PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)
PIP := "$(BIN)/python" -m pip install --quiet

.PHONY: demo test lint bench-setup clean

demo: .venv/built
	rc-core moments --example engel --plot demo.png

test: .venv/tested
	pytest -q

lint: .venv/linted
	ruff check .
	ruff format --check .
	cython-lint src/bindings/*.p[xy][dix]
	mypy
	meson setup --reconfigure --werror build/werror > /dev/null
	meson compile -C build/werror > build/werror.log || { cat build/werror.log; exit 1; }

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
	$(PIP) --no-build-isolation --editable ".[plot]"
	touch $@

.venv/tested: .venv/built
	$(PIP) --group test
	touch $@

.venv/linted: .venv/built
	$(PIP) --group lint
	touch $@
