"""The commands that say what there is."""

from argparse import Namespace

from estimation.examples.catalogue import EXAMPLES
from estimation.measurements.plan import MeterPlan
from estimation.options import Options, as_text
from estimation.studies.registry import KINDS
from sestudio.cli.inputs import find_kind
from sestudio.cli.printing import print_definitions, print_paragraph
from sestudio.presentation.option_specs import description, option_specs


def examples(given: Namespace) -> None:
    print_definitions([(name, f"{one.title}. {one.credit}") for name, one in EXAMPLES.items()])


def kinds(given: Namespace) -> None:
    if given.kind == "simulate":
        _print_options(MeterPlan)
    elif given.kind:
        kind = find_kind(given.kind)
        print_paragraph(f"{kind.description} Measurements: {kind.measurements}.")
        print()
        _print_options(kind.options)
        if kind.presets:
            print()
            print_definitions([(f"--preset {n}", p.description) for n, p in kind.presets.items()])
    else:
        print_definitions([(kind.name, kind.description) for kind in KINDS.values()])


def _print_options(options: type[Options]) -> None:
    definitions = []
    for name, spec in option_specs(options).items():
        meaning = f"{description(options, name)} It takes {spec.accepts}."
        definitions.append((f"{name}={as_text(spec.default)}", meaning))
    print_definitions(definitions)
