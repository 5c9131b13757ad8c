"""What is asked before a run starts: the item, the customer, and what the method needs to know of the specimen."""

from collections.abc import Callable
from functools import partial
from typing import Any

from thermobench.core.errors import InputError
from thermobench.core.methods.catalogue import bench_warnings
from thermobench.core.service import start_stop
from thermobench.core.service.folder import BenchFolder
from thermobench.tui.app.background import run_in_background
from thermobench.tui.app.base import BaseApp
from thermobench.tui.app.dialogs.specimen import HOW_TO_WRITE, SpecimenFields
from thermobench.tui.app.widgets.dialog import Accept, Field, Form, Refuse


def ask_for_job(
    app: BaseApp[Any],
    bench: BenchFolder,
    procedure: str | None,
    started: Callable[[str], object],
    failed: Callable[[str], object],
) -> None:
    def read() -> tuple[SpecimenFields | None, bool, list[str]]:
        from thermobench.core.report.certificates.laboratory import standards_due
        from thermobench.core.service.configuration import load_config, procedure_change
        from thermobench.core.service.factory import installed_factory

        config = load_config(installed_factory(), bench.config, procedure_change(procedure)).config
        is_simulated = config.wholly_simulated  # and then the specimen is the simulator's
        has_specimen = config.study is not None and "specimen" in config.study
        specimen = SpecimenFields(config.study or {}, is_new=not is_simulated) if has_specimen else None
        return specimen, is_simulated, [*standards_due(bench.path, config.study), *bench_warnings(bench.path)]

    def show(found: tuple[SpecimenFields | None, bool, list[str]]) -> None:
        specimen, is_simulated, due = found

        def start(item: str, customer: str, *typed: str) -> str:
            from thermobench.core.files.toml_editing import inline_value

            if not item:
                raise InputError("item: say what is tested, so that this run can be told from the others")
            changes = []
            if specimen and not (is_simulated and list(typed) == [field.value for field in specimen.fields]):
                changes.append(f"study.specimen={inline_value(specimen.table(item, typed))}")
            return start_stop.start(bench, procedure=procedure, item=item, customer=customer, changes=changes)

        def submit(typed: list[str], accepted: Accept, refused: Refuse) -> None:
            run_in_background(app, partial(start, *typed), started, refused)

        item = Field("item", "Simulated item" if is_simulated else "", hint="what is tested, with its number")
        fields = [item, Field("customer"), *(specimen.fields if specimen else ())]
        title = f"Start a run of {procedure}" if procedure else "Start a run"
        text = "\n".join([*due, HOW_TO_WRITE if specimen else "config.toml stays as it is."])
        app.push_screen(Form(title, fields, submit, text))

    run_in_background(app, read, show, failed)
