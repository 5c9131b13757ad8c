"""Planning a hot-wire measurement."""

import shutil

import click

from thermobench.core.numbers import require_one_meaning
from thermobench.tui.console import formatting
from thermobench.tui.console.options import on_screen, preferences, say

_PLAIN = str.maketrans("┌┐└┘├┤─│×", "++++++-|x")


@click.command("wire-plan")
@click.argument("conductivity")
@click.option("--diffusivity", help='By default "0.5 mm^2/s".')
@click.option("--thickness", help='Of one slab; by default "40 mm".')
@click.option("--width", help='Across the wire; by default "150 mm".')
@click.option("--lower-conductivity", help="Where the lower slab is unlike the upper.")
@click.option("--lower-diffusivity")
@click.option("--lower-thickness")
@click.option("--length", help='Of the wire; by default "200 mm".')
@click.option("--diameter", help='Of the wire; by default "25.4 um".')
@click.option("--room", help='The temperature at the start; by default "22 °C".')
@click.option("--limit", help='The hottest that the wire may get; by default "100 °C".')
@click.option("--power", help="Try this one, in place of the suggestion.")
@click.option("--duration", help="Try this one, in place of the suggestion.")
@click.option("--analytical", is_flag=True, help="Draw the analytical field, not the finite differences.")
@on_screen
def wire_plan(analytical: bool, **given: str | None) -> None:
    """Suggest a hot wire's power, duration and specimen size.

    \b
    thermobench wire-plan "0.035 W/(m K)" --thickness "40 mm"
    """
    from thermobench.core.methods.hot_wire.shot_planner import ShotDesign, forecast
    from thermobench.tui.methods.hot_wire.field_picture import SOLUTIONS, picture

    for text in filter(None, given.values()):
        require_one_meaning(text)
    found = forecast(ShotDesign.read({key: text for key, text in given.items() if text is not None}))
    drawn = picture(found, analytical, min(shutil.get_terminal_size().columns, 100), 23).plain
    say(f"Suggestions\n{formatting.table(None, found.advice())}\n")
    say(f"Checks\n{formatting.table(None, [formatting.check_cells(check) for check in found.checks])}\n")
    say(f"Rise by {SOLUTIONS[analytical]}\n{drawn.translate(_PLAIN) if preferences() else drawn}")


COMMANDS = (wire_plan,)
