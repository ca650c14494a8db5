import re
from pathlib import Path

import pytest

from bgsub import lowrank

PAGE = (Path(__file__).parents[2] / "docs" / "lowrank.md").read_text(encoding="utf-8")


@pytest.mark.filterwarnings("error")
@pytest.mark.slow
def test_the_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
    assert examples
    exec("\n".join(examples), {})


def test_every_public_name_is_described():
    assert [name for name in lowrank.__all__ if f"`{name}`" not in PAGE] == []
