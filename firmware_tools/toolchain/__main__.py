"""`python -m firmware_tools.toolchain` does every build ahead of its first use."""

import sys

from firmware_tools.toolchain import cortex_m4_image, unix_interpreter
from host_sdk.errors import GaitbeltError

try:
    print(unix_interpreter())
    print(cortex_m4_image())
except GaitbeltError as error:
    sys.exit(str(error))
