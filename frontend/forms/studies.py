from typing import Any

from django import forms

from estimation.measurements.plan import MeterLayout
from estimation.studies.kind import StudyKind
from frontend.forms.base import name_field
from frontend.forms.options import OptionsForm
from sestudio.cases.models import StoredMeasurementSet, StoredNetwork

# Where measurements are optional: what it means to give none, and what a set is taken for.
_PLANNED = (
    "None: follow the meter plan below",
    "A single snapshot supplies only its meters and sigmas. Readings are simulated.",
)
_EXISTING = ("None", "The meters that are in place already.")


class _MeasurementSetField(forms.ModelChoiceField):
    def label_from_instance(self, stored: StoredMeasurementSet) -> str:
        return f"{stored.name} ({stored.measurement_count:,} measurements)"


class StudyForm(OptionsForm):
    name = name_field("its kind and network")

    def __init__(
        self, kind: StudyKind, network: StoredNetwork, chosen: object, **arguments: Any
    ) -> None:
        super().__init__(kind.options, **arguments)
        if kind.measurements != "unused":
            required = kind.measurements == "required"
            planned = issubclass(kind.options, MeterLayout)
            without, about = _PLANNED if planned else _EXISTING
            self.fields["measurement_set"] = _MeasurementSetField(
                network.measurement_sets.all(),
                label="Measurements",
                required=required,
                empty_label=None if required else without,
                initial=chosen,
                help_text="" if required else about,
            )
