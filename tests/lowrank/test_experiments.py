import json
from functools import partial

import numpy as np
import pytest
from paper.__main__ import main
from paper.baselines import OnlineRobustPca, divide_and_conquer, textbook_pcp
from paper.problems import corrupt, gaussian, relative_error, rotating

from bgsub.lowrank import pcp


def test_the_batch_baselines_solve_an_easy_problem():
    random = np.random.default_rng(0)
    matrix, left, right = gaussian((160, 140), 2, 0.02, random)
    np.testing.assert_allclose(textbook_pcp(matrix)[0], left @ right, atol=1e-4)
    factors = divide_and_conquer(matrix, 80, partial(pcp, max_rank=2), random)
    assert relative_error(factors, (left, right)) < 1e-4


def test_the_online_baseline_holds_a_still_subspace():
    random = np.random.default_rng(1)
    low_rank, basis = rotating(400, 5, 200, 0, random)
    baseline = OnlineRobustPca(basis)
    found = np.array([baseline.update(column) for column in corrupt(low_rank, 0.01, random).T]).T
    assert np.linalg.norm(found - low_rank) < 0.06 * np.linalg.norm(low_rank)


def test_the_error_measure_is_the_relative_frobenius_norm():
    a, b, c, d = np.random.default_rng(2).normal(size=(4, 20, 3))
    expected = np.linalg.norm(a @ b.T - c @ d.T) / np.linalg.norm(c @ d.T)
    assert relative_error((a, b.T), (c, d.T)) == pytest.approx(expected)


@pytest.mark.parametrize(
    "name", ["phase", "clusters", "adaptive", "alternating", "tracking", "speed", "lobby"]
)
@pytest.mark.slow
def test_quick_mode_prints_a_table_and_draws_a_plot(name, tmp_path, capsys, request):
    footage = ["--footage", str(request.getfixturevalue("footage"))] if name == "lobby" else []
    assert main([name, "--quick", "--output", str(tmp_path), *footage]) == 0
    assert "| --- |" in capsys.readouterr().out
    assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    assert json.loads((tmp_path / f"{name}.json").read_text())


def test_missing_footage_is_named_and_the_rest_still_runs(tmp_path, capsys):
    arguments = ["lobby", "alternating", "--quick", "--output", str(tmp_path)]
    assert main([*arguments, "--footage", str(tmp_path)]) == 1
    assert "--footage" in capsys.readouterr().err
    assert (tmp_path / "alternating.png").exists()
