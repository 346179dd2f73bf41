"""Finding the sections of the manual that hold every word of a query."""

import re
from typing import NamedTuple

from frontend.manual.pages import INDEX, Page, Section, contents, pages

MAX_HITS = 30
_MAX_WORDS = 12
_BEFORE, _LENGTH = 60, 240


class Hit(NamedTuple):
    """Every second piece of `excerpt` is a word of the query."""

    page: Page
    section: Section
    excerpt: list[str]


def search(query: str) -> list[Hit]:
    """A word in a heading counts for more than any number in the text."""
    # A word may be cut short, but "tag" must not find every voltage.
    starts = [rf"(?<![a-z]){re.escape(word)}" for word in query.split()[:_MAX_WORDS]]
    words = [re.compile(start, re.IGNORECASE) for start in starts]
    about = {link.address: link.about for group in contents().values() for link in group}

    def matches(page: Page, section: Section) -> bool:
        own = f"{section.title} {section.text}"
        around = f"{page.title} {about.get(page.address, '')}"
        return all(word.search(own) or word.search(around) for word in words) and (
            section.level == 1 or any(word.search(own) for word in words)
        )

    searched = (page for page in pages().values() if page.name != INDEX)
    found = [(page, one) for page in searched for one in page.sections if matches(page, one)]

    def rank(place: tuple[Page, Section]) -> list[int]:
        page, section = place
        titled = [sum(bool(word.search(one.title)) for word in words) for one in (section, page)]
        return [*titled, sum(len(word.findall(section.text)) for word in words)]

    pattern = re.compile(f"({'|'.join(starts)})", re.IGNORECASE)
    best = sorted(found, key=rank, reverse=True)[:MAX_HITS]
    return [Hit(page, section, _excerpt(section.text, pattern)) for page, section in best]


def _excerpt(text: str, pattern: re.Pattern[str]) -> list[str]:
    first = pattern.search(text)
    start = text.rfind(" ", 0, max(first.start() - _BEFORE, 0)) + 1 if first else 0
    end = text.find(" ", start + _LENGTH)
    shown = text[start:] if end < 0 else f"{text[start:end]} …"
    return pattern.split(f"… {shown}" if start else shown)
