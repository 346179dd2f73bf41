import re
from functools import cache
from html import unescape
from urllib.parse import urldefrag, urljoin

import pytest
from django.test import Client

from estimation.studies.registry import KINDS
from frontend.manual import topics
from frontend.manual.pages import INDEX, address_of, contents, pages
from tests.conftest import ROOT
from tests.support.routes import routes
from tests.support.studio import browser_of


@cache
def served(address):
    response = Client().get(address)
    assert response.status_code == 200, address
    return "".join(map(str, response.streaming_content)) if response.streaming else response.text


def assert_resolves(link):
    address, anchor = urldefrag(link)
    assert f'id="{anchor}"' in served(address) if anchor else served(address), link


def found(query):
    page = Client().get("/manual/", {"search": query}).text
    return re.findall(r'<li>\s*<a href="([^"]+)"', page.partition('class="hits"')[2])


def test_every_link_anchor_and_image_resolves_without_a_login():
    links = {
        urljoin(page.address, unescape(link))
        for page in pages().values()
        for link in re.findall(r'<(?:a href|img src)="([^"]+)"', page.html)
    }
    assert {"/manual/methods/", "/manual/teams/#invitations"} <= links
    for link in links:
        if not link.startswith("https://"):
            assert_resolves(link)


def test_the_contents_list_every_page_once():
    listed = [link.address for group in contents().values() for link in group]
    assert sorted(listed) == sorted(p.address for p in pages().values() if p.name != INDEX)


def test_the_readme_leads_to_every_topic_and_to_nothing_that_is_missing():
    links = re.findall(r"\]\((docs/[^)#]+)", (ROOT / "README.md").read_text("utf-8"))
    assert all((ROOT / link).is_file() for link in links)
    assert {f"docs/{page.name}" for page in (ROOT / "docs").glob("*.md")} <= set(links)


def test_every_help_link_resolves():
    templates = (path.read_text("utf-8") for path in (ROOT / "frontend").rglob("*.html"))
    inline = re.findall(r"""{% manual_url ["'](.*?)["']""", "".join(templates))
    assert inline
    assert topics.BY_ROUTE.keys() <= {name for name, _ in routes()}
    assert len(set(map(topics.of_kind, KINDS))) == len(KINDS)
    for topic in (*inline, *topics.BY_ROUTE.values(), *map(topics.of_kind, KINDS)):
        assert_resolves(address_of(topic))


def test_a_pages_help_is_about_that_page(owner, network, placement):
    for address, topic in {
        f"/studies/{placement.pk}/": "placement/",
        f"/networks/{network.pk}/studies/new/": "methods/",
        f"/networks/{network.pk}/studies/new/?kind=divergence": "simulation-studies/#divergence",
        f"/networks/{network.pk}/measurements/upload/": "measurement-files/",
    }.items():
        assert f'help-link" href="/manual/{topic}"' in browser_of(owner).get(address).text


def test_a_page_has_one_title_and_its_tables_code_and_equations():
    page = served("/manual/methods/uncertain-parameters/")
    assert re.findall("<h1>(.*?)</h1>", page) == ["Uncertain parameters: gwls and ewls"]
    assert re.search('class="equation"[^>]*><pre><code>minimise', page)
    assert re.search('class="listing"[^>]*><pre><code[^>]*>sestudio estimate', page)
    assert "<th>Option</th>" in page
    assert "Written by" not in re.sub("<!--.*?-->", "", served("/manual/studies/"))


def test_an_equation_with_subscripts_is_set_like_the_others_and_searched_without_its_tags():
    page = pages()["methods/measurement-functions"]
    assert re.search('class="equation"[^>]*><pre>P = V<sub>k</sub>', page.html)
    text = "".join(section.text for section in page.sections)
    assert "P = Vk" in text
    assert "<" not in text


def test_search_puts_headings_first_and_needs_every_word():
    assert found("TAG maps")[0] == "/manual/measurement-files/#tag-maps"
    assert "/manual/measurement-files/#signs-and-bases" in found("sign convention")
    assert found("tag xylophone") == found("oltage") == []


def test_a_query_stays_text():
    assert "<b x=" not in Client().get("/manual/", {"search": '<b x="1"> ( \0'}).text


@pytest.mark.parametrize("name", ["nothing/", "../README/", "images/none.png", "images/.."])
def test_nothing_but_the_manual_is_served(name):
    assert Client().get(f"/manual/{name}", follow=True).status_code == 404
