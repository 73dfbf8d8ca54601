"""How long the installed commands take to start, and the demo to finish. The best of three."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from gaitbelt import terminal
from host_sdk.paths import data_folder


def best_s(command: list[str]) -> float:
    times = []
    for _ in range(3):
        began = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        times.append(time.perf_counter() - began)
    return min(times)


def main() -> None:
    gaitbelt = str(Path(sys.executable).with_name("gaitbelt"))
    walk = data_folder() / "gaitpdb" / "GaPt03_01.txt"
    with tempfile.TemporaryDirectory() as store:
        demo = [gaitbelt, "demo", "--store", store]
        commands = {
            "gaitbelt --help": [gaitbelt, "--help"],
            "import host_sdk": [sys.executable, "-c", "import host_sdk"],
            "gaitbelt demo": demo,
        }
        if walk.exists():
            for kind in ("python", "micropython", "cortex-m4"):
                more = ["--recording", str(walk), "--kind", kind]
                commands[f"gaitbelt demo, a real walk of 2 min, {kind}"] = demo + more
        rows = [(name, f"{best_s(command):.2f}") for name, command in commands.items()]
    terminal.print_table(("", "seconds"), rows)


if __name__ == "__main__":
    main()
