"""A case file that was written by hand is refused, or all of it opens."""

import io
import json
import os
import random
from dataclasses import replace
from zipfile import ZipFile

import numpy as np
import pytest
from django.db import transaction

from estimation import InputError
from estimation.arrays import TEXT
from estimation.studies.registry import KINDS
from estimation.studies.storage import dump_table, load_table
from sestudio.sharing.importing import import_case
from sestudio.studies import queue
from tests.support.case_files import exported, rewritten
from tests.support.studio import browser_of, run_queued
from tests.support.sweeps import exhaustive

FORGERIES = 4 * int(os.environ.get("FUZZ_EXAMPLES", "2"))
ODD_VALUES = [None, "", "<b>", -1, 10**30, 1e300, True]


def forged_column(column, draw):
    size = len(column.values)
    values = [np.full(size, "a", TEXT), np.full(size, np.nan), np.arange(size) - 5]
    values += [np.ones(size, bool), np.ma.masked_all(size, int)]
    changes = [*({"values": one} for one in values), {"name": "other"}, {"style": "d"}]
    return replace(column, **draw.choice([*changes, {"label": 1}, {"unit": "\ud800"}]))


def forged_table(table, draw):
    if draw.random() < 0.2:
        return table.take(slice(draw.randrange(3)))
    columns, place = list(table.columns), draw.randrange(len(table.columns))
    columns[place] = forged_column(columns[place], draw)
    return replace(table, columns=columns)


def forged(content, draw):
    with ZipFile(io.BytesIO(content)) as file:
        if draw.random() < 0.6:
            tables = json.loads(file.read("manifest.json"))["studies"][0]["tables"]
            member = str(draw.choice(tables)["member"])
            table = forged_table(load_table(file.read(member)), draw)
            return rewritten(content, members={member: dump_table(table)})

    def edit(manifest):
        study = manifest["studies"][0]
        part = draw.choice(["summary", "summary", "options", "tables", "kind", "measurement_set"])
        if part == "tables":
            del study[part][draw.randrange(len(study[part]))]
        elif part in ("summary", "options"):
            study[part][draw.choice(list(study[part]))] = draw.choice(ODD_VALUES)
        else:
            study[part] = draw.choice(["placement", "tracking", "new"]) if part == "kind" else None

    return rewritten(content, edit)


@pytest.mark.parametrize("fixture", [exhaustive("study"), "diagnosis"])
def test_a_forged_result_is_refused_or_opens(request, fixture, owner, team):
    original, browser, draw = request.getfixturevalue(fixture), browser_of(owner), random.Random(0)
    good, refused = exported(original.network), 0
    for _ in range(FORGERIES):
        with transaction.atomic():
            try:
                network = import_case(owner, team, io.BytesIO(forged(good, draw)), "a.sestudio")
            except InputError:
                refused += 1
                continue
            study = network.studies.get()
            pages = ["", "buses/4/", "reproduction/", "export/report/", "export/workbook/"]
            pages += [f"tables/{study.tables.first()}/", f"differences/{original.pk}/"]
            for page in pages:
                assert browser.get(f"/studies/{study.pk}/{page}").status_code == 200
            transaction.set_rollback(True)
    assert 0 < refused < FORGERIES


def test_a_real_result_of_every_kind_is_not_taken_for_a_forgery(owner, team, network, readings):
    quick = {
        "divergence": {"loads": [0, 100], "errors": 2},
        "monte-carlo": {"trials": 5},
        "compare": {"methods": ["auto", "dc"]},
        "line-stress": {"branches": [3], "steps": 3},
        "tracking": {"snapshots": 6},
    }
    for kind in KINDS:
        queue.submit(owner, kind, network, readings, quick.get(kind, {}))
    run_queued()
    imported = import_case(owner, team, io.BytesIO(exported(network)), "a.sestudio")
    assert imported.studies.filter(status="succeeded").count() == len(KINDS)
