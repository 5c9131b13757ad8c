"""A plate's characterisations, which are kept for later runs."""

import click

from thermobench.tui.console.saved import add_save_and_list

characterisation = click.Group("characterisation", help="Save and list what a hot plate's routine tests reuse.")
add_save_and_list(
    characterisation,
    "guarded-hot-plate",
    save_help="Keep the imbalance slope and loss offset of a run or a study.",
    list_help="List the saved characterisations, with their dates.",
)

COMMANDS = (characterisation,)
