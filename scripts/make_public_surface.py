"""Lists what every later release must keep. Run: python -m scripts.make_public_surface

Run it when releasing. Its list only grows: a name that goes from it breaks someone's script.
"""

import argparse
import os
import re
import tempfile
from pathlib import Path

import estimation
from estimation.estimators.methods.registry import METHODS
from estimation.examples.catalogue import EXAMPLES
from estimation.formats.measurements.reading_choices import ReadingChoices
from estimation.measurements.plan import MeterPlan
from estimation.studies.changes.models import CHANGES
from estimation.studies.gallery import GALLERY
from estimation.studies.registry import KINDS
from scripts.python_surface import Subjects, python_surface
from sestudio.cli.arguments import make_parser
from sestudio.runtime.startup import start_django

ROOT = Path(__file__).parent.parent
LIST = ROOT / "tests" / "public_surface.txt"


def surface() -> dict[str, list[str]]:
    """Each subject, with the names that it has. Django must have started."""
    subjects = (*_engine(), *python_surface(), *_commands(), *_settings(), *_api(), *_case_file())
    return {subject: sorted(set(names)) for subject, names in subjects}


def _engine() -> Subjects:
    yield "estimation", estimation.__all__
    yield from (("methods", METHODS), ("examples", EXAMPLES), ("gallery", GALLERY))
    yield "meter plan", MeterPlan.model_fields
    yield "reading choices", ReadingChoices.model_fields
    for name, model in CHANGES.items():
        yield f"change {name}", model.model_fields
    for name, kind in KINDS.items():
        yield f"options of {name}", kind.options.model_fields
        if kind.presets:
            yield f"presets of {name}", kind.presets


def _commands() -> Subjects:
    (commands,) = (a for a in make_parser()._actions if isinstance(a, argparse._SubParsersAction))
    for name, parser in commands.choices.items():
        places = [action.metavar for action in parser._actions if not action.option_strings]
        flags = parser._option_string_actions.keys() - {"-h", "--help"}
        yield f"sestudio {name}", [*flags, *(f"{n}={one}" for n, one in enumerate(places, 1))]


def _settings() -> Subjects:
    paths = [*ROOT.glob("sestudio/*.py"), *ROOT.glob("sestudio/runtime/*.py")]
    sources = "".join(path.read_text("utf-8") for path in paths)
    yield "environment", re.findall(r'\benv(?:iron)?\.(?!setdefault)\w+\(\s*"(\w+)"', sources)


def _api() -> Subjects:
    from drf_spectacular.generators import SchemaGenerator

    description = SchemaGenerator().get_schema(public=True)
    for path, operations in description["paths"].items():
        for method, operation in operations.items():
            asked = [one["name"] for one in operation.get("parameters", []) if one["in"] != "path"]
            yield f"{method.upper()} {path}", asked
    listed = {model.__name__ for model in (MeterPlan, *(kind.options for kind in KINDS.values()))}
    for name, schema in description["components"]["schemas"].items():
        if "properties" in schema and name not in listed and not name.startswith("Paginated"):
            yield f"fields of {name}", schema["properties"]


def _case_file() -> Subjects:
    from sestudio.sharing.case_file import Manifest

    schema = Manifest.model_json_schema()
    for name, part in {"Manifest": schema, **schema["$defs"]}.items():
        yield f"case file {name}", part["properties"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.environ["SESTUDIO_DATA_DIR"] = folder
        start_django()
        lines = [" ".join([f"{subject}:", *names]) for subject, names in surface().items()]
    LIST.write_text("\n".join(lines) + "\n", "utf-8", newline="\n")
