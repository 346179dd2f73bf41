"""Reads a studio through its pages and its API, which every release has in common.

It notes what the data says, and none of the words around it, which a release may change.
"""

import hashlib
import io
import json
import re
from typing import Any

import openpyxl
from django.contrib.auth import get_user_model
from django.http import HttpResponse
from django.test import Client

LISTS = ("teams", "networks", "measurement-sets", "tag-maps", "comments", "bin")

_FIGURE = re.compile(r'data-plot="([^"]+)".*?<script[^>]*>(.*?)</script>', re.DOTALL)
_MARKED = re.compile(r"<mark[^>]*>([^<]*)")
_BUS_LINK = re.compile(r'data-bus="([^"]*)"')


class Reader:
    """A visit by the user "owner"."""

    def __init__(self, token: str) -> None:
        self.api, self.browser = Client(headers={"Authorization": f"Bearer {token}"}), Client()
        self.browser.force_login(get_user_model().objects.get(username="owner"))

    def get(self, address: str, **query: Any) -> HttpResponse:
        response = (self.api if address.startswith("/api/") else self.browser).get(address, query)
        assert response.status_code == 200, f"{address} answers {response.status_code}"
        return response

    def rows(self, address: str, **query: Any) -> list[dict[str, Any]]:
        return self.get(address, page_size=10_000, **query).json()["results"]

    def lists(self) -> dict[str, Any]:
        found = {name: {row["id"]: row for row in self.rows(f"/api/v1/{name}/")} for name in LISTS}
        for team, row in found["teams"].items():
            members = self.rows(f"/api/v1/teams/{team}/members/")
            row["members"] = {member["username"]: member["role"] for member in members}
        return found

    def cases(self) -> dict[str, Any]:
        """The tables of the networks and measurement sets, and the files that were uploaded."""
        tables = {"networks": ("tables/buses", "tables/branches"), "measurement-sets": ("table",)}
        found: dict[str, Any] = {}
        for noun in (*tables, "tag-maps"):
            for case in self.rows(f"/api/v1/{noun}/"):
                page = f"/{noun}/{case['id']}/"
                if case["file_name"]:
                    found[f"{page}file/"] = _digest(
                        self.get(f"/api/v1{page}file/").getvalue().hex()
                    )
                if noun in tables:
                    self.get(page)
                    found |= {f"{page}{t}/": self.table(f"{page}{t}/") for t in tables[noun]}
        return found

    def study(self, pk: str) -> dict[str, Any]:
        page = f"/studies/{pk}/"
        about, html = self.get(f"/api/v1{page}").json(), self.get(page).text
        if about["status"] != "succeeded":
            return {"about": about}
        titles = {table["name"]: table["title"] for table in about["tables"]}
        report = self.get(f"{page}export/report/").text
        return {
            "about": about,
            "figures": _figures(html),
            "figures in the API": {f["name"]: True for f in self.rows(f"/api/v1{page}figures/")},
            "figures in the report": _figures(report),
            "tables": {name: self.table(f"{page}tables/{name}/") for name in titles},
            "tables in the report": {name: _printed(report, titles[name]) for name in titles},
            "workbook": self.sheets(f"{page}export/workbook/", set(titles.values())),
            "keys": self.keys(pk, pk),
        }

    def table(self, page: str) -> dict[str, Any]:
        table = self.get(f"/api/v1{page}", page_size=10_000).json()
        rows, html = table["results"], self.get(page).text
        return {
            "units": {column["name"]: column["unit"] for column in table["columns"]},
            "values": {c["name"]: _digest([r[c["name"]] for r in rows]) for c in table["columns"]},
            "marked rows": [rows.index(row) for row in self.rows(f"/api/v1{page}", marked=True)],
            "marked cells": _MARKED.findall(html),
            "links to buses": _BUS_LINK.findall(html),
        }

    def sheets(self, address: str, titles: set[str]) -> dict[str, str]:
        """The cells below each table's headings. A sheet's name has at most 31 letters."""
        book = openpyxl.load_workbook(io.BytesIO(self.get(address).getvalue()), read_only=True)
        return {title: _digest(list(book[title[:31]].values)[1:]) for title in sorted(titles)}

    def keys(self, first: str, second: str) -> dict[str, list[str]]:
        """The columns by which the rows of two studies' tables are matched."""
        address, found = f"/api/v1/studies/{first}/differences/{second}/", {}
        for name in self.get(address).json()["tables"]:
            columns = self.get(f"{address}tables/{name}/", page_size=1).json()["columns"]
            names = [column["name"] for column in columns]
            if "match" in names:
                found[name] = names[: names.index("match")]
        return found


def _digest(values: object) -> str:
    return hashlib.sha256(json.dumps(values, default=str).encode()).hexdigest()[:12]


def _figures(html: str) -> dict[str, int]:
    """The number of traces in each figure."""
    return {name: len(json.loads(spec)["data"]) for name, spec in _FIGURE.findall(html)}


def _printed(report: str, title: str) -> dict[str, list[Any]]:
    """Which rows of a table the report prints, in which order, and which cells it marks."""
    section = report.rpartition(f"<h3>{title}</h3>")[2].partition("<h3")[0]
    first_part = section.partition("<tbody>")[2].partition("</tbody>")[0]
    rows = re.findall(r"<tr>(.*?)</tr>", first_part, re.DOTALL)
    return {
        "rows": [re.findall(r"<td[^>]*>(?:<mark[^>]*>)?([^<]*)", row)[:3] for row in rows],
        "marked cells": sorted(_MARKED.findall(section)),
    }
