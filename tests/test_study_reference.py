from scripts.make_study_reference import PAGE, reference


def test_the_study_reference_is_current():
    assert PAGE.read_text("utf-8") == reference(), "run: python -m scripts.make_study_reference"
