"""The calibrations of a heat flow meter, which are kept for later runs."""

import click

from thermobench.tui.console.saved import add_save_and_list

transducers = click.Group("transducers", help="Save and list the calibrations of a heat flow meter.")
add_save_and_list(
    transducers,
    "heat-flow-meter",
    save_help="Keep the factors N that a reference board gave.\n\n"
    'A later study with calibration = "NAME" then takes them.',
    list_help="List the saved calibrations of the transducers, newest first.",
)

COMMANDS = (transducers,)
