import re

import pytest

from sestudio.cases import store
from sestudio.cases.models import StoredNetwork
from sestudio.studies import queue
from sestudio.studies.models import Study
from tests.support.studio import as_file, browser_of, finish

MARKUP = '<b x="1">'


@pytest.fixture
def browser(owner):
    return browser_of(owner)


def test_an_upload_goes_to_the_chosen_team(browser, team, case14):
    browser.post("/networks/new/", {"file": as_file("case14.m", case14), "team": team.pk})
    assert StoredNetwork.objects.get().team == team


def test_the_verdict_comes_before_figures_and_tables(browser, study):
    page = browser.get(f"/studies/{study.pk}/").text
    marks = ['class="verdict good"', 'id="voltage-profile"', 'id="condition-number"', "data-tabs"]
    assert sorted(marks, key=page.index) == marks


def test_a_waiting_study_says_when_no_worker_runs_and_reloads_when_done(browser, queued):
    assert "No worker is running" in browser.get(f"/studies/{queued.pk}/").text
    assert "HX-Refresh" not in browser.get(f"/studies/{queued.pk}/progress/").headers
    finish(queued)
    assert browser.get(f"/studies/{queued.pk}/progress/").headers["HX-Refresh"] == "true"


def test_a_failed_study_shows_why(browser, queued):
    queue.fail(queue.claim_next("a"), "It ran out of luck.")
    assert "It ran out of luck." in browser.get(f"/studies/{queued.pk}/").text


@pytest.mark.parametrize(
    ("plan", "options"),
    [
        ({"injections": "none", "flows": "none", "voltages": "generators"}, {}),
        ({}, {"method": "gauss-newton", "max_iterations": 1}),
    ],
    ids=["unobservable", "diverged"],
)
def test_an_estimate_that_falls_short_never_looks_good(browser, owner, network, plan, options):
    readings = store.simulate_measurements(owner, network, plan)
    study = finish(queue.submit(owner, "estimate", network, readings, options))
    assert re.search('class="verdict (bad|doubtful)"', browser.get(f"/studies/{study.pk}/").text)
    assert "badge good" not in browser.get("/studies/").text


def test_a_new_kind_gets_a_form_and_a_page_with_no_code_of_its_own(browser, network, add_kind):
    add_kind()
    address = f"/networks/{network.pk}/studies/new/?kind=sweep"
    assert 'value="0,60"' in browser.get(address).text
    typed = {"loads": "10, 20", "methods": ["b", "c"], "errors": "3", "redundancy": "2"}
    browser.post(address, {f"option_{name}": text for name, text in typed.items()})
    study = finish(Study.objects.get())
    assert study.options == {
        "loads": [10, 20],
        "methods": ["b", "c"],
        "errors": 3,
        "redundancy": 2,
        "budget": None,
        "careful": False,
    }
    page = browser.get(f"/studies/{study.pk}/").text
    assert all(text in page for text in ("Swept.", "Trials run", "tables/curve/"))
    assert 'value="10,20"' in browser.get(f"{address}&like={study.pk}").text


def test_a_bad_option_is_shown_at_its_field_even_in_the_fold(browser, network, add_kind):
    add_kind()
    address = f"/networks/{network.pk}/studies/new/?kind=sweep"
    assert "<details open" not in browser.get(address).text
    typed = {"option_errors": "all", "option_redundancy": "1", "option_budget": "0"}
    page = browser.post(address, typed).text
    assert "<details open" in page
    assert re.search('id="id_option_budget_error"[^>]*>Input should be greater', page)
    assert not Study.objects.exists()


def test_an_estimate_without_measurements_offers_to_get_some(browser, network):
    page = browser.get(f"/networks/{network.pk}/studies/new/").text
    assert "Simulate measurements" in page
    assert "Run study" not in page


def test_markup_in_names_stays_text_and_no_script_is_inline(browser, owner, team, case14):
    file = store.Upload("case.m", case14.replace(b"Bus 1     HV", MARKUP.encode()))
    network = store.upload_network(owner, team, file, MARKUP)
    readings = store.simulate_measurements(owner, network, {}, MARKUP)
    study = finish(queue.submit(owner, "estimate", network, readings, {}, MARKUP))
    for address in (
        "/",
        f"/networks/{network.pk}/",
        f"/networks/{network.pk}/tables/buses/",
        f"/measurement-sets/{readings.pk}/",
        f"/studies/{study.pk}/",
    ):
        response = browser.get(address)
        assert "&lt;b x=" in response.text
        assert MARKUP not in response.text
        assert r"\u003Cb x=" not in response.text  # as a figure's JSON would hold live markup
        assert not re.search(r'<script(?![^>]*(src=|type="application/json"))', response.text)
        assert response.headers["Content-Security-Policy"].startswith("default-src 'self'")


def test_a_table_marks_what_is_beyond_its_limit(browser, owner, network):
    study = finish(queue.submit(owner, "power-flow", network, None, {}))
    page = browser.get(f"/studies/{study.pk}/tables/buses/").text
    # Bus 1 is held exactly at its limit of 1.06.
    assert re.findall(r'<mark title="above its limit">([\d.]+)', page) == [
        "1.0700",
        "1.0615",
        "1.0900",
    ]


def test_the_list_of_studies_takes_a_fixed_number_of_queries(
    browser, owner, study, django_assert_num_queries
):
    for _ in range(30):
        queue.submit(owner, "estimate", study.network, study.measurement_set, {})
    with django_assert_num_queries(4):
        assert "1 to 25 of 31" in browser.get("/studies/").text
