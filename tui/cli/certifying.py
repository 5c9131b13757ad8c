"""The laboratory, and its certificates."""

from dataclasses import asdict
from pathlib import Path

import click

from thermobench.core.errors import InputError
from thermobench.tui.console.formatting import printable, table
from thermobench.tui.console.options import (
    PATH,
    as_json,
    bench,
    counted,
    force,
    on_bench,
    on_screen,
    progress_line,
    run_or_latest,
    say,
    say_json,
)


def _reasons(pairs: tuple[str, ...]) -> dict[str, str]:
    reasons = {}
    for pair in pairs:
        name, _, reason = (part.strip() for part in pair.partition("="))
        if not name or not reason:
            raise InputError(f'--accept {pair[:60]}: give the check and the reason, like --accept "steady_state=WHY"')
        reasons[name.replace(" ", "_")] = reason
    return reasons


@click.command()
@click.argument("subject", metavar="[STUDY|RUN]", type=PATH, required=False)
@click.option("--by", default="", metavar="NAME", help="Who authorises them.")
@click.option("--accept", multiple=True, metavar="CHECK=REASON", help="Issue although this check has failed.")
@click.option("--amend", default="", metavar="NUMBER", help="Replace this certificate by one with a new number.")
@click.option("--reason", default="", metavar="TEXT", help="With --amend: what has changed, and why.")
@click.option("--item", "only", multiple=True, metavar="NAME", help="Only for this sensor.")
@click.option("--set", "changes", multiple=True, metavar="KEY=VALUE", help="A key under report, item or conformity.")
@click.option("--draft", type=PATH, metavar="FILE.pdf", help="Issue nothing, and write them here without numbers.")
@force
@as_json
@on_bench
def issue(
    subject: Path | None,
    by: str,
    accept: tuple[str, ...],
    amend: str,
    reason: str,
    only: tuple[str, ...],
    changes: tuple[str, ...],
    draft: Path | None,
    force: bool,
    as_json: bool,
) -> None:
    """Issue a numbered certificate for each item."""
    from thermobench.core.report.certificates import issuing

    proof = issuing.prove(run_or_latest(subject), issuing.Order(by, _reasons(accept), only, amend, reason, changes))
    for caution in proof.cautions:
        click.echo(printable(caution), err=True)
    if draft:
        issuing.write_draft(proof, draft, force)
        if as_json:
            say_json(
                [{"number": None, "item": each.label, "pdf": str(draft), "dcc": None} for each in proof.certificates]
            )
        else:
            say(f"Wrote the draft {draft}.")
            say(
                "\n  ".join(["To issue, mend:", *map(str, proof.hindrances)])
                if proof.hindrances
                else "Nothing stands against it."
            )
        return
    with progress_line() as show:
        issued = issuing.issue(proof, progress=counted(show, "Setting the certificates"))
    if as_json:
        say_json([{key: each and str(each) for key, each in asdict(one).items()} for one in issued])
        return
    say(table(("number", "item", "file"), [[each.number, each.item, str(each.pdf)] for each in issued], indent=""))
    if proof.is_sample:
        say("The data are simulated, so these are samples, and no number was used.")


@click.command()
@click.option("--restore", metavar="NUMBER", help="Write this one's files again, as they were issued.")
@as_json
@on_bench
def certificates(restore: str | None, as_json: bool) -> None:
    """List the certificates that the laboratory has issued."""
    from thermobench.core.report.certificates.verifying import issued_entries, restore_files

    if restore:
        say(restore_files(bench().path, restore))
        return
    entries = issued_entries(bench().path)
    replaced = {entry.amends: f"replaced by {entry.number}" for entry in entries}
    rows = [[e.number, e.issued, e.serial, e.customer, e.by, replaced.get(e.number, "")] for e in entries]
    if as_json:
        say_json([*map(asdict, entries)])
    elif rows:
        say(table(("number", "issued", "item", "customer", "by", ""), rows, indent=""))
    else:
        say("No certificate has been issued in this folder's laboratory.")


@click.command()
@click.option("--wording", is_flag=True, help="Print the fixed wording of certificates, to be translated.")
@on_bench
@on_screen
def laboratory(wording: bool) -> None:
    """Make or edit laboratory.toml on the screen."""
    if wording:
        from thermobench.core.report.certificates.phrases import usual_wording

        click.echo(f"[wording]\n{usual_wording()}")
        return
    from thermobench.tui.app.opening import open_bench
    from thermobench.tui.app.subject import FirstScreen

    open_bench(FirstScreen.LABORATORY)


COMMANDS = (issue, certificates, laboratory)
