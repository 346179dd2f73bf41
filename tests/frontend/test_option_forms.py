import re

import numpy as np
import pytest

import estimation as se
from estimation.estimators.methods.registry import METHODS
from estimation.estimators.options import EstimatorOptions
from estimation.options import MEASUREMENT_SET, applies
from estimation.placement.options import PlacementOptions
from estimation.studies.registry import KINDS
from frontend.forms.choosers import grouped_kinds
from frontend.forms.options import OptionsForm
from sestudio.presentation.option_specs import conditions, option_specs
from sestudio.studies import queue
from sestudio.studies.models import Study
from tests.support.studio import api_of, browser_of

# A value other than the default, for each option of an estimate that some method has no use for.
UNUSUAL = {
    "areas": 2,
    "coordination": "uncoupled",
    "rounds": 1,
    "substations": "nonlinear",
    "huber_threshold": 0.2,
    "time_limit": 1e-9,
    "second_run": True,
    "start": "flat",
    "scaling": False,
    "pmu_constraints": True,
    "pseudo_sigma": 2.0,
    "parameter_sigma": 0.2,
    **dict.fromkeys(("r_sigma", "x_sigma", "b_sigma", "tap_sigma", "shunt_sigma"), 0.1),
    "uncertain_branches": [1],
    "branch_sigmas": [0.1],
}


def idle(model, **chosen):
    return {name for name in model.model_fields if not applies(model, name, chosen)}


def shown(form):
    every = [*form.main_options(), *(one for fold in form.folds() for one in fold.options)]
    return {one.field.name.removeprefix("option_") for one in every if one.applies}


@pytest.mark.parametrize("method", METHODS)
def test_no_option_that_is_hidden_could_change_the_estimate(method):
    network = se.load_example("ieee14")
    readings = se.simulate(network, pmus=[2, 6, 7, 9], flows="both")
    hidden = idle(EstimatorOptions, method=method, pseudo_measurements="none")
    plain = se.estimate(network, readings, method=method)
    changed = se.estimate(network, readings, method=method, **{n: UNUSUAL[n] for n in hidden})
    assert (plain.status, plain.iterations) == ("converged", changed.iterations)
    np.testing.assert_array_equal(changed.va_deg, plain.va_deg)


def test_a_placement_hides_the_options_of_other_goals():
    observability = {"redundancy", "line_loss", "channels", "backup"}
    draws = {"estimator", "draws", "seed"}
    accuracy = {"budget", "criterion", "compare_channel_sets", *draws}
    identifiability = {"least_share", "zero_parameters"}
    costs = {"costed_buses", "bus_costs"}
    for criterion, undrawn in (("expected", draws), ("mape", set())):
        for goal, hidden in {
            "observability": accuracy | identifiability,
            "accuracy": observability | costs | identifiability | undrawn,
            "identifiability": observability | accuracy,
        }.items():
            assert idle(PlacementOptions, goal=goal, criterion=criterion) == hidden


@pytest.mark.parametrize("kind", KINDS)
def test_a_condition_names_only_values_that_the_other_option_takes(kind):
    specs = option_specs(KINDS[kind].options)
    for condition in conditions(KINDS[kind].options).values():
        for other, texts in condition.items():
            choices = specs[other].choices if other != MEASUREMENT_SET else ()
            assert texts
            assert set(texts) <= {"", *choices}


def test_a_condition_on_a_trait_asks_the_class_when_it_is_used(monkeypatch):
    assert not applies(EstimatorOptions, "scaling", {"method": "dc"})
    monkeypatch.setattr(METHODS["dc"], "scalable", True)
    assert applies(EstimatorOptions, "scaling", {"method": "dc"})
    assert not applies(EstimatorOptions, "scaling", {"method": "no-such-method"})


def test_the_api_says_in_words_when_an_option_applies(owner):
    api = api_of(owner)
    listed = api.get("/api/v1/kinds/").json()["results"][0]["options"]
    schemas = api.get("/api/v1/schema/?format=json").json()["components"]["schemas"]
    for schema in (listed, schemas["EstimatorOptions"]):
        text = schema["properties"]["time_limit"]["description"]
        assert text.endswith("It applies only when method is lav.")


def test_a_comparison_shows_the_options_of_each_ticked_method():
    options = shown(OptionsForm(KINDS["compare"].options, {"methods": ["lav", "ewls"]}))
    assert {"time_limit", "parameter_sigma"} <= options
    assert not options & {"areas", "second_run", "both_scalings"}


@pytest.mark.parametrize("kind", KINDS)
def test_a_form_opens_with_few_options_each_with_help(kind):
    form = OptionsForm(KINDS[kind].options)
    assert 1 <= sum(one.applies for one in form.main_options()) + (kind == "power-flow") <= 7
    assert not any(fold.is_open for fold in form.folds())
    assert all(field.help_text for field in form)


def test_every_kind_and_method_is_explained():
    assert "Others" not in grouped_kinds()
    assert len({method.summary for method in METHODS.values()}) == len(METHODS)


def test_hidden_and_emptied_options_take_their_defaults(owner, network, readings):
    typed = {"method": "huber", "huber_threshold": "2", "areas": "nonsense", "tolerance": " "}
    sent = {f"option_{name}": text for name, text in typed.items()}
    address = f"/networks/{network.pk}/studies/new/"
    browser_of(owner).post(address, sent | {"measurement_set": readings.pk})
    options = Study.objects.get().options
    assert [options[name] for name in typed] == ["huber", 2, "file", 1e-8]


def test_a_measurement_set_takes_the_place_of_the_meter_plan(owner, network, readings):
    address = f"/networks/{network.pk}/studies/new/?kind=monte-carlo"
    browser = browser_of(owner)
    assert "flows" in shown(browser.get(address).context["form"])
    options = shown(browser.get(f"{address}&measurement_set={readings.pk}").context["form"])
    assert "flows" not in options
    assert "pmu_angle_sigma" in options


def test_a_rerun_keeps_the_order_of_its_methods():
    form = OptionsForm(KINDS["compare"].options, {"methods": ["lav", "auto"]})
    assert re.findall(r'value="([^"]+)"[^>]*checked', str(form["option_methods"])) == [
        "lav",
        "auto",
    ]


def test_how_it_was_run_leaves_out_the_options_that_had_no_effect(owner, network, readings):
    def listed(kind, measurements, **options):
        study = queue.submit(owner, kind, network, measurements, options)
        context = browser_of(owner).get(f"/studies/{study.pk}/").context
        return {fact.label for fact in (*context["options"], *context["other_options"])}

    assert "Areas" not in listed("estimate", readings)
    assert "Areas" in listed("estimate", readings, method="multi-area", areas=2)
    assert "Flow meters" in listed("monte-carlo", None)
    assert "Flow meters" not in listed("monte-carlo", readings)
