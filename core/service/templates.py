"""The commented configurations that `init` and `demo` start from."""

from pathlib import Path

from thermobench.core.errors import InputError, suggest
from thermobench.core.methods.catalogue import METHODS, template_path

_TEMPLATES = {name: template_path(name) for name, parts in METHODS.items() if parts.bench}
_TYPED = {each: template_path(name).with_stem(each) for name, parts in METHODS.items() for each in parts.templates}
_TEMPLATES["logger"] = Path(__file__).with_name("logger.toml")  # a bench without a method


def rigs() -> list[str]:
    """Those that the simulator can stand behind."""
    return sorted(_TEMPLATES)


def templates() -> list[str]:
    return sorted(_TEMPLATES | _TYPED)


def template(rig: str) -> str:
    if rig not in templates():
        raise InputError(f"unknown rig '{rig}'; {suggest(rig, templates())}")
    return (_TEMPLATES | _TYPED)[rig].read_text(encoding="utf-8")


def write_template(rig: str, path: Path) -> None:
    text = template(rig)
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{path} exists already, and init never overwrites; use another folder") from None
