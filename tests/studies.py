"""Writing a small study, and looking at its reduction."""

from thermobench.core.methods.reducing import reduce_study


def reduce_written(folder, text, **tables):
    for name, table in tables.items():
        (folder / f"{name}.csv").write_text(table, encoding="utf-8")
    (folder / "study.toml").write_text(text, encoding="utf-8")
    return reduce_study(folder / "study.toml")


def result(reduction, name, point=None):
    (found,) = [each for each in reduction.results if each.name == name and point in (None, each.point)]
    return found


def failed(reduction):
    return {check.name: check.detail for check in reduction.checks if not check.passed}
