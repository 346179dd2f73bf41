"""A study as one HTML file that needs nothing else, made to be read and printed."""

import base64
import hashlib
import re
from collections.abc import Sequence
from functools import cache
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined, Template

from estimation.options import MEASUREMENT_SET
from estimation.studies.registry import KINDS
from sestudio.presentation.summaries import option_facts, summary_facts
from sestudio.reports.documents.printed_tables import printed_table
from sestudio.reports.documents.record import Record
from sestudio.reports.documents.reproduction import Snippet
from sestudio.reports.figures import headlines
from sestudio.reports.plots.figure import Figure

_STATIC = files("sestudio.reports") / "static" / "reports"


def report_page(record: Record, figures: Sequence[Figure], snippets: Sequence[Snippet]) -> bytes:
    report = record.report
    facts = summary_facts(report.summary)
    large = headlines(report.kind, list(facts)) if report.has_answer else []
    scripts = _scripts(with_plots=bool(figures))
    kind = KINDS.get(report.kind)
    values = {**record.options, MEASUREMENT_SET: "given" if record.has_measurements else ""}
    page = _template().render(
        record=record,
        summary=report.summary,
        tone=report.summary["outcome"] if report.has_answer else "bad",
        headlines=[facts.pop(key) for key in large],
        facts=facts.values(),
        figures=figures,
        tables=[printed_table(table) for table in report.tables.values()],
        options=option_facts(kind.options, values) if kind else [],
        snippets=snippets,
        styles=map(_static, ("tokens.css", "figure_controls.css", "report.css")),
        scripts=scripts.values(),
        script_hashes=" ".join(scripts),
    )
    return page.encode(errors="backslashreplace")


@cache
def _template() -> Template:
    environment = Environment(
        loader=PackageLoader("sestudio.reports"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template("report.html")


def _static(name: str) -> str:
    return (_STATIC / name).read_text("utf-8")


@cache
def _scripts(with_plots: bool) -> dict[str, str]:
    """Each script by its hash. The page's policy lets only these run."""
    sources = [_static("copying.js")]
    if with_plots:
        plotly = (files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8")
        sources += [plotly, *map(_static, ("dense.js", "diagram.js", "figures.js"))]
    # Inside a script element these would end it, or keep it from ending.
    inline = [re.sub(r"(?i)<(?=/script|!--)", r"\\x3C", source) for source in sources]
    return {
        f"'sha256-{base64.b64encode(hashlib.sha256(source.encode()).digest()).decode()}'": source
        for source in inline
    }
