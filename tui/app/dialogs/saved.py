"""The choices that the screen offers among what the methods keep for later runs."""

from functools import partial

from thermobench.tui.app.viewer import Viewer
from thermobench.tui.app.widgets.dialog import Choice, Field
from thermobench.tui.catalogue import METHODS, part
from thermobench.tui.console.saved import SavedKind, saved_kind


def saved_choices(app: Viewer) -> list[Choice]:
    """It reads files, so it runs off the screen's thread."""
    subject, reduction = app.subject, app.reduction
    kinds = [saved_kind(name) for name, parts in METHODS.items() if parts.saved]
    choices: list[Choice] = []
    for kind in kinds:
        if reduction and kind.is_in(reduction):

            def save(name: str, kind: SavedKind = kind) -> str:
                return kind.save_checked(subject.bench.path, name, reduction, False)

            ask = partial(app.form, f"Save the {kind.name}", [Field("name")], save)
            choices.append((f"Save the {kind.name} that was found here", ask))
    if subject.snapshot:
        uses = [use for kind in kinds for use in kind.uses(subject.bench.path, subject.path, subject.method)]
        choices += [(label, partial(app.perform, job)) for label, job in uses]
    for importer in (kind.importer for kind in kinds if kind.importer):
        fields = [Field(label, usual) for label, usual in importer.fields.items()]
        choices.append(
            (importer.label, partial(app.form, importer.label, fields, partial(importer.read, subject.bench.path)))
        )
    for name in (name for name, parts in METHODS.items() if parts.offers):
        choices += part(name, "offers").choices(app)
    return choices
