import pytest

from thermobench.core.methods.reducing import reduce_study


@pytest.fixture
def budget(tmp_path):
    """Reduces y = formula. Inputs are lines of TOML; `top` and `end` go before and after the tables."""

    def reduce(formula, unit, *inputs, top="", end="", correlations=(), trials=None):
        lines = ['method = "budget"', top, "[model]", f"y = {{ formula = '{formula}', unit = '{unit}' }}"]
        lines += ["[input]", *inputs, end]
        lines += [f'[[correlation]]\nbetween = ["{a}", "{b}"]\nr = {r}' for a, b, r in correlations]
        lines += [f"[monte_carlo]\ntrials = {trials!r}"] if trials else []
        path = tmp_path / "study.toml"
        path.write_text("\n".join(lines), encoding="utf-8")
        return reduce_study(path)

    return reduce


@pytest.fixture
def result(budget):
    return lambda *arguments, **keys: budget(*arguments, **keys).results[-1]
