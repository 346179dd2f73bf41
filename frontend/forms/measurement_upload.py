"""The upload of a measurement file, with the choices of how to read it."""

from typing import Any

from django import forms

from estimation.formats.measurements.reading_choices import ENCODINGS
from estimation.formats.tabular.table_file import MAX_TITLE_ROWS
from estimation.measurements.types import TYPES_BY_NAME
from frontend.forms.base import InputForm, name_field
from sestudio.cases import tag_maps
from sestudio.cases.models import StoredNetwork, StoredTagMap
from sestudio.cases.store import Upload

_SIMPLE_CHOICES = ("injections", "flows", "encoding", "decimal", "header_row")
# The page forgets what was said about the columns when a field with this mark changes.
_RESETS = {"data-resets-columns": ""}
_AS_FOUND = ("", "As found")

INJECTIONS = {
    "generation": "Generation",
    "load": "Load",
}
FLOWS = {"leaving": "Leaves the bus", "arriving": "Arrives at the bus"}


class MeasurementUploadForm(InputForm):
    """The preview adds fields of its own: `column`, `type`, `unit-TYPE` and `sigma-TYPE`.

    A `column` or a `type` is sent as what it means, a colon, and its name in the file.
    """

    file = forms.FileField(
        label="Measurement file",
        help_text="CSV or a spreadsheet. You will see how it is read before anything is saved.",
        widget=forms.FileInput(_RESETS),
    )
    tag_map: "forms.ModelChoiceField[StoredTagMap]" = forms.ModelChoiceField(
        None,
        label="Saved tag map",
        required=False,
        empty_label="None",
        widget=forms.Select(_RESETS),
    )
    new_tag_map = forms.FileField(
        label="New tag map",
        required=False,
        help_text="It is saved with the network, for the next export.",
        widget=forms.FileInput(_RESETS),
    )
    name = name_field("the file")
    injections = forms.ChoiceField(
        label="A positive injection is", required=False, choices=list(INJECTIONS.items())
    )
    flows = forms.ChoiceField(label="A positive flow", required=False, choices=list(FLOWS.items()))
    encoding = forms.ChoiceField(
        required=False, choices=[_AS_FOUND, *ENCODINGS.items()], widget=forms.Select(_RESETS)
    )
    decimal = forms.ChoiceField(
        label="Decimal mark",
        required=False,
        choices=[_AS_FOUND, ("point", "Point: 1,234.5"), ("comma", "Comma: 1.234,5")],
    )
    header_row = forms.IntegerField(
        required=False,
        min_value=1,
        max_value=MAX_TITLE_ROWS,
        widget=forms.NumberInput(_RESETS | {"placeholder": "As found"}),
    )

    def __init__(self, network: StoredNetwork, **arguments: Any) -> None:
        super().__init__(**arguments)
        self.saved_maps = tag_maps.usable_with(network)
        field: Any = self.fields["tag_map"]
        field.queryset = self.saved_maps

    def said(self) -> dict[str, Any]:
        """The choices as they were sent, valid or not."""
        choices = {name: self.cleaned_data.get(name) for name in _SIMPLE_CHOICES}
        choices["columns"] = self._meanings("column")
        if not (self.cleaned_data.get("tag_map") or self.cleaned_data.get("new_tag_map")):
            choices["types"] = self._meanings("type")
            choices["units"], choices["sigmas"] = self._by_type("unit"), self._by_type("sigma")
        return {name: choice for name, choice in choices.items() if choice}

    def chosen_map(self) -> StoredTagMap | None:
        """A new one is not yet stored."""
        if file := self.cleaned_data.get("new_tag_map"):
            upload = Upload.of(file)
            return StoredTagMap(file_name=upload.file_name, content=upload.content)
        return self.cleaned_data.get("tag_map")

    def _meanings(self, field: str) -> dict[str, str]:
        sent = forms.SelectMultiple().value_from_datadict(self.data, self.files, field)
        pairs = (text.partition(":") for text in sent or [] if text)
        return {name: meaning for meaning, _, name in pairs}

    def _by_type(self, field: str) -> dict[str, str]:
        texts = {name: self.data.get(f"{field}-{name}", "").strip() for name in TYPES_BY_NAME}
        return {name: text for name, text in texts.items() if text}


class TagMapForm(InputForm):
    file = forms.FileField(label="Tag map file", help_text="CSV or a spreadsheet, a row a tag.")
    name = name_field("the file")
