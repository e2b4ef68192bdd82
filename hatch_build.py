"""Compile the tag kernel as the package is installed. Without a compiler, numpy does its work."""

import os
import shlex
import subprocess
import sysconfig
import zlib
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

SOURCE = Path("analysis/sources/tags/kernel.c")
LIBRARY = SOURCE.with_suffix(".bin")
FLAGS = ["-O3", "-fno-math-errno", "-fno-trapping-math", "-shared", "-fPIC"]


class CompileKernel(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        source, library = self.root / SOURCE, self.root / LIBRARY
        compiler = shlex.split(os.environ.get("CC") or "cc")
        checksum = f"-DSOURCE_CHECKSUM={zlib.crc32(source.read_bytes())}u"
        command = [*compiler, *FLAGS, checksum, str(source), "-o", str(library), "-lm"]
        try:
            subprocess.run(command, check=True)
        except (OSError, subprocess.CalledProcessError) as failure:
            self.app.display_warning(f"Tag fits will be slower: no kernel was built ({failure}).")
            return
        # It is plain C, so it suits every Python on this platform.
        platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data.update(pure_python=False, tag=f"py3-none-{platform}")
        build_data["artifacts"].append(f"/{LIBRARY.as_posix()}")
