"""Puts the manual into the built package. Everything else is in pyproject.toml."""

import shutil
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py


class BuildWithManual(build_py):
    def run(self) -> None:
        super().run()
        if not self.editable_mode:
            target = Path(self.build_lib, "frontend", "manual", "docs")
            shutil.rmtree(target, ignore_errors=True)  # An earlier build's pages may be gone.
            shutil.copytree("docs", target)


setup(cmdclass={"build_py": BuildWithManual})
