"""A missing tool or data set skips a test at a desk, and fails it in CI."""

import importlib.util
import os
import shutil

import pytest

from firmware_tools.toolchain import cortex_m4_image, unix_interpreter
from host_sdk.errors import MissingToolError
from host_sdk.paths import data_folder


def unavailable(reason):
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def need_program(name):
    return shutil.which(name) or unavailable(f"{name} is not installed; run `make tools`")


def need_module(name):
    if importlib.util.find_spec(name) is None:
        unavailable(f"the package {name} is not installed; run `make test`")
    return importlib.import_module(name)


def need_data(name):
    """The folder of a public data set. Where $GAITBELT_DATA is set, CI insists on finding it."""
    folder = data_folder() / name
    if not folder.is_dir():
        reason = f"the {name} recordings are not in {data_folder()}; see docs/development.md"
        (unavailable if os.environ.get("GAITBELT_DATA") else pytest.skip)(reason)
    return folder


def need_kind(kind):
    try:
        if kind == "micropython":
            unix_interpreter()
        elif kind == "cortex-m4":
            need_program("qemu-system-arm")
            cortex_m4_image()
    except MissingToolError as error:
        unavailable(str(error))
    return kind
