"""A bench's control charts."""

from pathlib import Path

import click

from thermobench.core.errors import InputError
from thermobench.tui.console.formatting import table
from thermobench.tui.console.options import PATH, as_json, bench, on_bench, say, say_json

chart = click.Group(
    "chart", help="Keep control charts.\n\nEach is a study in charts/, which `open`, `reduce` and `report` take."
)


@chart.command()
@click.argument("name")
@click.option("--specimen", metavar="ITEM", help="The item that its runs were started with.")
@click.option("--temperature", metavar="T", help='To which its conductivities are converted, like "23 °C".')
@click.option("--material", "reference_material", metavar="NAME", help="Its certified material, like IRMM-440.")
@click.option("--thermometer", metavar="CHANNEL", help="Chart this one's resistance at 0.01 °C instead.")
@click.option("--earlier", type=PATH, metavar="TABLE", help="Results from before the runs.")
@on_bench
def new(name: str, earlier: Path | None, **keys: str | None) -> None:
    """Begin a chart of a reference specimen or a thermometer."""
    from thermobench.core.methods.control_chart import charts

    say(charts.new_chart(bench().path, name, keys, earlier))


@chart.command("list")
@as_json
@on_bench
def list_(as_json: bool) -> None:
    """List the charts, and whether each is in control."""
    from thermobench.core.methods.control_chart import charts

    found = []
    for path in charts.charts_of(bench().path):
        try:
            own = charts.reduce_chart(path)
            failed = [check.name for check in own.checks if not check.passed]
            found.append({"name": path.stem, "points": len(own.points), "state": own.state, "failed_checks": failed})
        except InputError as error:
            found.append({"name": path.stem, "points": 0, "state": f"UNREADABLE: {error}", "failed_checks": []})
    if as_json:
        say_json(found)
    elif found:
        say(
            table(
                ("name", "points", "state"),
                [[str(each[key]) for key in ("name", "points", "state")] for each in found],
                indent="",
            )
        )
    else:
        say("This bench has no chart; see `thermobench chart new --help`.")


@chart.command()
@click.argument("name")
@click.option("--first", type=click.IntRange(1), metavar="COUNT", help="On so many of its first points.")
@click.option("--last", type=click.IntRange(1), metavar="COUNT", help="On so many of its last points.")
@click.option("--force", is_flag=True, help="Replace limits that are frozen already.")
@on_bench
def freeze(name: str, first: int | None, last: int | None, force: bool) -> None:
    """Fix a chart's limits, by default on all its points."""
    from thermobench.core.methods.control_chart import charts

    say(charts.freeze(charts.chart_named(bench().path, name), first, last, force))


@chart.command()
@click.argument("name")
@click.argument("reason")
@on_bench
def explain(name: str, reason: str) -> None:
    """Say what was found and done about a chart's signals."""
    from thermobench.core.methods.control_chart import charts

    say(charts.explain(charts.chart_named(bench().path, name), reason))


@chart.command()
@click.argument("name")
@click.argument("point")
@click.argument("reason")
@on_bench
def exclude(name: str, point: str, reason: str) -> None:
    """Leave a point out of a chart. It still counts as a use."""
    from thermobench.core.methods.control_chart import charts

    say(charts.exclude(charts.chart_named(bench().path, name), point, reason))


@chart.command()
@click.argument("name")
@click.argument("study", type=PATH, required=False)
@on_bench
def term(name: str, study: Path | None) -> None:
    """Add a chart's long-term scatter to a study's budget, or to the bench's."""
    from thermobench.core.methods.control_chart import charts
    from thermobench.tui.methods.control_chart.terms import add_term

    say(add_term(charts.chart_named(bench().path, name), study or bench().config))


COMMANDS = (chart,)
