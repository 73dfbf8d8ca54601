PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check
SUDO := $(if $(filter 0,$(shell id -u)),,sudo)

# For the MicroPython and Cortex-M4 units, the native kernels, Bluetooth and the app's tests.
DEBIAN_PACKAGES := chromium dbus-daemon debian-archive-keyring dpkg-dev gcc gcc-arm-none-eabi \
	gcc-multilib gcc-riscv64-unknown-elf libnewlib-arm-none-eabi picolibc-riscv64-unknown-elf \
	qemu-system-arm

.PHONY: demo test lint tools pins clean

demo: .venv/has-base
	$(BIN)/gaitbelt demo

test: lint tools
	$(BIN)/pytest -n auto --dist worksteal

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --config-file mypy-firmware.ini
	$(BIN)/lint-imports

tools: .venv/has-dev
	@if ! command -v apt-get >/dev/null; then \
		echo "This is not Debian: tests skip without its $(DEBIAN_PACKAGES)."; \
	elif dpkg-query -W -f '$${Status}\n' $(DEBIAN_PACKAGES) 2>&1 | grep -qv 'ok installed'; then \
		$(SUDO) apt-get -qq update; \
		$(SUDO) env DEBIAN_FRONTEND=noninteractive \
			apt-get -qq install --no-install-recommends $(DEBIAN_PACKAGES) >/dev/null; \
	fi
	$(BIN)/python -m firmware_tools.toolchain || test -z "$$CI"

# After an upgrade that the tests have passed: records the versions in .venv.
pins:
	$(BIN)/python -m pip list --format freeze --exclude gaitbelt --exclude pip >constraints.txt

clean:
	rm -rf .venv .mypy_cache .ruff_cache .pytest_cache .import_linter_cache

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/has-base: pyproject.toml | $(BIN)/python
	@echo "Installing gaitbelt into .venv: about a minute."
	$(PIP) --editable .
	@touch $@

.venv/has-dev: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing gaitbelt, TensorFlow and the test tools into .venv: a few minutes."
	$(PIP) 'pip>=25.1'
	$(PIP) --no-compile --constraint constraints.txt --editable '.[linux,radio,train]' --group dev
	$(PIP) --upgrade --target .venv/stubs --group firmware-stubs
	@touch $@ .venv/has-base
