"""The commands that say what there is."""

from argparse import Namespace

from estimation.formats.examples import EXAMPLES
from estimation.measurements.plan import MeterPlan
from estimation.options import Options
from estimation.studies.registry import KINDS
from sestudio.cli.printing import print_paragraph
from sestudio.cli.studies import find_kind
from sestudio.option_specs import as_text, option_specs

_INDENT = "    "


def examples(given: Namespace) -> None:
    for name, example in EXAMPLES.items():
        print(f"{name}: {example.title}")
        print_paragraph(example.credit, _INDENT)


def kinds(given: Namespace) -> None:
    if given.kind == "simulate":
        _print_options(MeterPlan)
    elif given.kind:
        kind = find_kind(given.kind)
        print_paragraph(f"{kind.description} Measurements: {kind.measurements}.")
        print()
        _print_options(kind.options)
        for name, preset in kind.presets.items():
            print(f"--preset {name}")
            print_paragraph(preset.description, _INDENT)
    else:
        for kind in KINDS.values():
            print(kind.name)
            print_paragraph(kind.description, _INDENT)


def _print_options(options: type[Options]) -> None:
    for spec in option_specs(options).values():
        print(f"{spec.name}={as_text(spec.default)}")
        print_paragraph(f"{spec.help} Takes {spec.accepts}.", _INDENT)
