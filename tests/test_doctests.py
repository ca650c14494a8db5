"""Every public function and class has an example in its docstring, and the example holds."""

import doctest
import inspect
from pathlib import Path

import pytest

import bgsub

PUBLIC = {
    name: getattr(module, name)
    for module in (bgsub, bgsub.lowrank)
    for name in module.__all__
    if callable(getattr(module, name))
}
# Not inherited methods: MOG2's getters and setters are OpenCV's interface.
PUBLIC |= {
    f"{owner}.{name}": method
    for owner, each in PUBLIC.items()
    if inspect.isclass(each)
    for name, method in vars(each).items()
    if inspect.isfunction(method) and not name.startswith("_")
}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_has_an_example_that_holds(name, monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[1])  # the examples read videos/demo.mp4
    examples = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__ or "", {}, name, None, 0)
    assert any(each.want for each in examples.examples), f"{name} has no example with a result"
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    assert not runner.run(examples, out=report.append).failed, "".join(report)
