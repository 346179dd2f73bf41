"""The Markdown files as HTML, with their links pointed at the studio's own addresses."""

import posixpath
import re
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from django.urls import reverse
from markdown_it import MarkdownIt
from markdown_it.renderer import RendererHTML
from markdown_it.token import Token
from mdit_py_plugins.anchors import anchors_plugin

# setup.py copies docs/ into an installed package. A checkout has only the original.
_INSTALLED = Path(__file__).parent / "docs"
FOLDER = _INSTALLED if _INSTALLED.is_dir() else Path(__file__).parents[2] / "docs"

INDEX = ""


@dataclass
class Section:
    """What lies between one heading and the next. `text` has no markup."""

    level: int
    title: str
    address: str
    text: str = ""


@dataclass(frozen=True)
class Page:
    """`name` is the file's path without its ending; that of a README is its folder's."""

    name: str
    html: str
    sections: list[Section]

    @property
    def title(self) -> str:
        return self.sections[0].title

    @property
    def address(self) -> str:
        return address_of(self.name)


class Link(NamedTuple):
    title: str
    address: str
    about: str


def address_of(topic: str) -> str:
    """A topic is a page's name, perhaps with an anchor: "methods/robust#limits"."""
    name, mark, anchor = topic.partition("#")
    return (reverse("manual-page", args=[name]) if name else reverse("manual")) + mark + anchor


@cache
def pages() -> dict[str, Page]:
    found = (_page(file.relative_to(FOLDER).as_posix()) for file in sorted(FOLDER.rglob("*.md")))
    return {page.name: page for page in found}


@cache
def contents() -> dict[str, list[Link]]:
    """The rows of the index's tables, each a link and a few words, under their headings."""
    groups, heading, cells = dict[str, list[Link]](), "", list[Token]()
    for before, token in pairwise(_parse("README.md")):
        if before.type == "heading_open":
            heading = _text(token)
        elif before.type == "td_open":
            cells.append(token)
        elif token.type == "tr_close" and cells:
            (link, about), cells = cells, []
            assert link.children
            address = str(link.children[0].attrs["href"])
            groups.setdefault(heading, []).append(Link(_text(link), address, _text(about)))
    return groups


def images() -> dict[str, Path]:
    return {file.name: file for file in (FOLDER / "images").iterdir()}


def _page(path: str) -> Page:
    tokens, name, sections = _parse(path), _name_of(path), list[Section]()
    for before, token in pairwise(tokens):
        if token.type == "inline" and before.type == "heading_open":
            anchor = "" if before.tag == "h1" else f"#{before.attrs['id']}"
            sections.append(Section(int(before.tag[1]), _text(token), address_of(name + anchor)))
        elif sections and token.content:
            sections[-1].text += " ".join(_text(token).split()) + " "
    # The page's frame shows the title.
    body = tokens[next(n for n, token in enumerate(tokens) if token.type == "heading_close") + 1 :]
    return Page(name, _markdown().renderer.render(body, _markdown().options, {}), sections)


def _parse(path: str) -> list[Token]:
    tokens = _markdown().parse((FOLDER / path).read_text("utf-8"))
    for inner in (inner for token in tokens for inner in token.children or ()):
        for attribute in inner.attrs.keys() & {"href", "src"}:
            inner.attrs[attribute] = _served(str(inner.attrs[attribute]), path)
    return tokens


def _served(link: str, source: str) -> str:
    """Where a link in the file `source` leads in the studio."""
    parts = urlsplit(link)
    if parts.scheme or not parts.path:
        return link
    path = posixpath.normpath(posixpath.join(posixpath.dirname(source), parts.path))
    if path.startswith("images/"):
        return reverse("manual-image", args=[posixpath.basename(path)])
    return address_of(_name_of(path) + (parts.fragment and f"#{parts.fragment}"))


def _name_of(path: str) -> str:
    return path.removesuffix(".md").removesuffix("README").rstrip("/")


def _text(token: Token) -> str:
    if token.type in ("html_block", "html_inline"):
        return re.sub("<[^>]*>", "", token.content)
    if not token.children:
        return token.content
    words = (" " if inner.type == "softbreak" else _text(inner) for inner in token.children)
    return "".join(words)


@cache
def _markdown() -> MarkdownIt:
    markdown = MarkdownIt("commonmark").enable("table").use(anchors_plugin, max_level=4)

    def surround(rule: str, before: str = "", after: str = "") -> None:
        plain = getattr(RendererHTML, rule, RendererHTML.renderToken)
        markdown.add_render_rule(rule, lambda *arguments: before + plain(*arguments) + after)

    # What is wider than a phone scrolls, and the keyboard must be able to scroll it too.
    surround("table_open", before='<div class="scroll" tabindex="0">')
    surround("table_close", after="</div>")
    surround("fence", '<div class="listing" tabindex="0">', "</div>")
    # The pages fence their code, and indent their equations. One with subscripts is a <pre>.
    for rule in ("code_block", "html_block"):
        surround(rule, '<div class="equation" tabindex="0">', "</div>")
    return markdown
