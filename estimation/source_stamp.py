"""A digest of all the source code that can have a part in what a module compiles.

A kernel compiles in the constants, types and functions that it uses. They can come from any module
that its own module imports, directly or through others. So the stamp covers all those modules, and
changes with no other file. It does not cover data files, so no kernel may take a constant from one.

This runs at every start. Parsing the modules with `ast` would take longer than a small study, so
imports are found by a pattern. That also matches comments and strings, which can only add modules.
"""

import hashlib
import os
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_IMPORTED = re.compile(r"import\b[ \t]*(\((?:#.*|[^)])*\)|.*)")
_ORIGIN = re.compile(r"\bfrom\b[ \t]*([\w.]+)[ \t]*$")
_NAME = re.compile(r"[\w.]+")
_DYNAMIC_IMPORT = re.compile(r"import(?:_module|__)\(")


class Package:
    """The source files of a top-level package. Each is read once, when it is first needed."""

    def __init__(self, folder: str) -> None:
        self.files = dict(_modules(folder, Path(folder).name))
        self._read: dict[str, tuple[bytes, set[str]]] = {}

    def stamp(self, module: str) -> str:
        names = sorted(self.dependencies(module))
        return hashlib.sha256(b"".join(self._source(name)[0] for name in names)).hexdigest()

    def dependencies(self, module: str) -> set[str]:
        """The module, and each module of the package that it imports at any depth."""
        found, pending = {module}, [module]
        while pending:
            new = self._source(pending.pop())[1] - found
            found |= new
            pending += new
        return found

    def _source(self, module: str) -> tuple[bytes, set[str]]:
        """The module's digest, and the modules that it imports itself."""
        if module not in self._read:
            if module not in self.files:
                raise FileNotFoundError(f"the source of {module} is missing")
            file = self.files[module]
            source = Path(file).read_text("utf-8")
            home = module if file.endswith("__init__.py") else module.rpartition(".")[0]
            imports = set(self.files)
            if not _DYNAMIC_IMPORT.search(source):  # which could name any module
                imports = imports.intersection(_imported_names(source, home))
            self._read[module] = hashlib.sha256((module + source).encode()).digest(), imports
        return self._read[module]


@cache
def package_at(folder: str) -> Package:
    return Package(folder)


def _modules(folder: str, package: str) -> Iterator[tuple[str, str]]:
    """The name and the file of each module."""
    for entry in list(os.scandir(folder)):
        if entry.name.endswith(".py"):
            yield f"{package}.{entry.name[:-3]}".removesuffix(".__init__"), entry.path
        elif entry.name != "__pycache__" and entry.is_dir():
            yield from _modules(entry.path, f"{package}.{entry.name}")


def _imported_names(source: str, home: str) -> Iterator[str]:
    """Every dotted name that may be an imported module. Relative imports start from `home`."""
    source = source.replace("\\\n", " ")
    for match in _IMPORTED.finditer(source):
        names, line = _NAME.findall(match[1]), source.rfind("\n", 0, match.start()) + 1
        if before := _ORIGIN.search(source, line, match.start()):
            origin = before[1]
            if dots := len(origin) - len(origin.lstrip(".")):
                origin = f"{home.rsplit('.', dots - 1)[0]}.{origin[dots:]}".rstrip(".")
            yield origin
            yield from (f"{origin}.{name}" for name in names)
        else:
            for parts in (name.split(".") for name in names):  # `import a.b` also binds `a`
                yield from (".".join(parts[: n + 1]) for n in range(len(parts)))
