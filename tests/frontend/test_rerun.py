"""A rerun's form starts from exactly the options of the study."""

import pytest

from estimation.studies.registry import KINDS
from sestudio.cases import store
from sestudio.studies.models import Study
from tests.support.studio import browser_of


def _starts():
    for kind in KINDS.values():
        yield pytest.param(kind.name, {}, id=kind.name)
        for name, preset in kind.presets.items():
            yield pytest.param(
                kind.name, preset.options, id=f"{kind.name} {name}", marks=pytest.mark.exhaustive
            )
    yield "estimate", {"tolerance": 1.2345678901234e-7, "method": "multi-area", "areas": 2}
    yield "compare", {"methods": ["hachtel", "dc", "auto"]}
    yield "divergence", {"methods": ["gauss-newton", "auto"], "loads": [60, 0.1], "errors": 2}
    yield "monte-carlo", {"seed": 2**62 + 1, "pmus": [9, 2]}


@pytest.mark.parametrize(("kind", "options"), list(_starts()))
def test_an_untouched_rerun_has_the_same_options(owner, team, kind, options):
    browser, network = browser_of(owner), store.add_example(owner, team, "ieee118")
    # Beside a measurement set a meter plan has no effect, and goes back to its defaults.
    needs, readings = KINDS[kind].measurements, None
    if needs == "required" or (needs == "optional" and not options):
        readings = store.simulate_measurements(owner, network, {})
    options = KINDS[kind].options.parse(options).model_dump(mode="json")
    case = {"network": network, "measurement_set": readings}
    first = Study.objects.create(team=team, kind=kind, options=options, **case)
    address = f"/networks/{network.pk}/studies/new/?like={first.pk}"
    posted = {}
    for field in browser.get(address).context["form"]:
        value = field.value()
        if field.use_fieldset:  # A browser sends ticked boxes in the page's order.
            value = [choice for choice, _ in field.field.choices if choice in value]
        if value is not None and value is not False:
            posted[field.name] = value
    answer = browser.post(address, posted)
    assert answer.status_code == 302, (
        answer.context["form"].errors or answer.context["form"].problems
    )
    second = Study.objects.exclude(pk=first.pk).get()
    assert second.options == options
    assert second.measurement_set == readings
