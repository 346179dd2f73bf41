import re

from tests.conftest import ROOT


def test_the_python_pages_examples_run(capsys):
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})
    assert re.fullmatch(r"0\.94\d\d ± 0\.000\d pu\n", capsys.readouterr().out)
