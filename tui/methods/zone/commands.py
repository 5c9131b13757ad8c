"""Surveys of furnaces and baths that are kept for later calibrations."""

import click

from thermobench.tui.console.saved import add_save_and_list

survey = click.Group("survey", help="Save and list surveys of furnaces and baths.")
add_save_and_list(
    survey,
    "zone",
    save_help="Keep the survey of a zone study or run under a name.\n\n"
    'A calibration study with survey = "NAME" then takes its zone\'s row from it.',
    list_help="List the saved surveys, newest first.",
)

COMMANDS = (survey,)
