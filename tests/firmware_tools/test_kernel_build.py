import shutil

import pytest

from firmware_tools import bytecode, kernel_build
from firmware_tools.installing import firmware_files
from firmware_tools.kernel_build import COMPILERS, build_kernel, packaged_kernel
from host_sdk.errors import MissingToolError, UsageError
from tests.support.needs import need_kind, need_program


@pytest.mark.parametrize("architecture", COMPILERS)
def test_the_packaged_kernel_is_what_the_source_builds(architecture):
    need_program(COMPILERS[architecture][0])
    need_kind("micropython")  # for its source tree
    same = build_kernel(architecture) == packaged_kernel(architecture).read_bytes()
    assert same, "run `python -m firmware_tools.kernel_build` with Debian 12's compilers"


def test_an_unknown_architecture_is_refused():
    with pytest.raises(UsageError, match="xtensawin"):
        build_kernel("z80")


def test_xtensawin_says_where_its_compiler_comes_from(monkeypatch):
    monkeypatch.setattr(shutil, "which", lambda name: None)
    with pytest.raises(MissingToolError, match="ESP-IDF"):
        build_kernel("xtensawin")


def test_a_locally_built_xtensawin_kernel_is_installed(monkeypatch, tmp_path):
    """With a stand-in for the build, for want of Espressif's compiler."""
    assert packaged_kernel("xtensawin").parents[1] == bytecode._KERNELS
    monkeypatch.setattr(kernel_build, "SOURCE_FOLDER", tmp_path / "kernel")
    monkeypatch.setattr(bytecode, "_KERNELS", tmp_path / "native")
    assert "gaitbelt_kernel.mpy" not in firmware_files("esp32_s3")
    monkeypatch.setattr(kernel_build, "build_kernel", lambda architecture: b"built here")
    kernel_build.main(["xtensawin"])
    assert firmware_files("esp32_s3")["gaitbelt_kernel.mpy"].read_bytes() == b"built here"
