import re

import pytest
from django.utils import timezone
from django.utils.html import escape

from estimation.studies.gallery import GALLERY
from sestudio.cases.models import StoredNetwork
from sestudio.sharing.models import ShareLink
from sestudio.studies.models import Study, Worker
from tests.support.studio import browser_of


@pytest.mark.parametrize("address", ["/", "/gallery/"])
def test_the_gallery_is_offered_with_a_warning_until_a_worker_runs(owner, address):
    page = browser_of(owner).get(address).text
    assert re.findall(r'formaction="/gallery/(.*?)/"', page) == list(GALLERY)
    assert "No worker is running" in page
    Worker.objects.create(name="one", seen_at=timezone.now())
    assert "No worker is running" not in browser_of(owner).get(address).text


def test_the_note_is_on_the_studys_page_and_on_its_link(owner, client):
    note = escape(GALLERY["bad-meter"].note)
    assert note in browser_of(owner).post("/gallery/bad-meter/", follow=True).text
    link = ShareLink.objects.create(study=Study.objects.get())
    assert note in client.get(f"/shared/{link.key}/").text


def test_a_full_queue_is_explained_and_nothing_is_stored(owner, settings):
    settings.MAX_QUEUED = 0
    page = browser_of(owner).post("/gallery/bad-meter/", follow=True).text
    assert "The study was not started: the team has reached" in page
    assert not StoredNetwork.objects.exists()


def test_the_totals_count_only_what_the_user_may_see(owner, outsider, placement, queued):
    def totals(user):
        return re.findall(r"<dt>(\w+)</dt><dd><a [^>]*>(\d+)", browser_of(user).get("/").text)

    assert totals(owner) == [("Networks", "1"), ("Studies", "2"), ("Running", "0"), ("Queued", "1")]
    browser_of(outsider).post("/gallery/pmu-placement/")
    assert [count for _, count in totals(outsider)] == ["1", "1", "0", "1"]
