"""Putting a chart's long-term scatter into later budgets."""

from pathlib import Path

from thermobench.core.files.text import LARGEST_TOML, parse_toml, read_text
from thermobench.core.methods.control_chart.charts import scatter_term
from thermobench.core.methods.study_editing import save_term
from thermobench.core.service.config_draft import ConfigDraft
from thermobench.core.service.factory import installed_factory


def add_term(chart: Path, target: Path) -> str:
    """To a study, or to the `[study]` of a bench's configuration. It takes the place of an older one."""
    name, keys = scatter_term(chart)
    size = f"u = {keys['u']:g} {keys['unit']}"
    if "method" in parse_toml(read_text(target, LARGEST_TOML)):
        return f"{save_term(target, name, keys)} It has {size}."
    draft = ConfigDraft(installed_factory(), target)
    names = [term.get("name") for term in draft.tables.get("study", {}).get("term", ())]
    draft.edit(("study", "term", names.index(name) if name in names else len(names)), {"name": name, **keys})
    draft.save()
    return f"Saved the term '{name}', with {size}, in {target.name}. It holds from the next run on."
