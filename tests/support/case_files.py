"""Exported cases, and altered ones."""

import io
import json
from zipfile import ZIP_DEFLATED, ZipFile

from sestudio.sharing.exporting import export_case


def exported(network):
    with export_case(network) as file:
        return file.read()


def rewritten(content, edit=lambda manifest: None, members=(), method=ZIP_DEFLATED):
    with ZipFile(io.BytesIO(content)) as source:
        files = {name: source.read(name) for name in source.namelist()}
    manifest = json.loads(files["manifest.json"])
    edit(manifest)
    output = io.BytesIO()
    with ZipFile(output, "w", method) as target:
        for name, data in (files | {"manifest.json": json.dumps(manifest)} | dict(members)).items():
            target.writestr(name, data)
    return output.getvalue()
