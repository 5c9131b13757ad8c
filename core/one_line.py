"""Users' text as one harmless line."""


def one_line(text: str) -> str:
    """Without the line ends and escapes that would act on a terminal or on a command that is given it."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())
