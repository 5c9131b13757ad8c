"""A screen as a picture, in the font that matplotlib ships."""

from pathlib import Path
from typing import Any

from matplotlib import get_data_path
from PIL import Image, ImageDraw, ImageFont
from rich.style import Style
from textual.app import App

WIDTH, HEIGHT = 9, 18  # of a cell
_FONTS = {
    bold: ImageFont.truetype(Path(get_data_path(), "fonts/ttf", f"DejaVuSansMono{'-Bold' * bold}.ttf"), 15)
    for bold in (False, True)
}
_BRAILLE = [(0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3)]  # the column and row of each bit


def _colours(app: App[Any], style: Style) -> tuple[tuple[int, ...], tuple[int, ...]]:
    theme = app.ansi_theme
    ink = style.color.get_truecolor(theme) if style.color else theme.foreground_color
    paper = style.bgcolor.get_truecolor(theme, foreground=False) if style.bgcolor else theme.background_color
    if style.dim:
        ink = tuple(round(0.6 * a + 0.4 * b) for a, b in zip(ink, paper, strict=True))
    return (tuple(paper), tuple(ink)) if style.reverse else (tuple(ink), tuple(paper))


def save_picture(app: App[Any], path: Path) -> None:
    picture = Image.new("RGB", (app.size.width * WIDTH, app.size.height * HEIGHT))
    draw = ImageDraw.Draw(picture)
    for row, strip in enumerate(app.screen._compositor.render_strips()):
        x, y = 0, row * HEIGHT
        for text, style, _ in strip:
            ink, paper = _colours(app, style or Style())
            for character in text:
                draw.rectangle((x, y, x + WIDTH, y + HEIGHT), paper)
                if 0 <= (dots := ord(character) - 0x2800) < 256:
                    for across, down in (place for bit, place in enumerate(_BRAILLE) if dots >> bit & 1):
                        left, top = x + 1 + 4.5 * across, y + 1 + 4.5 * down
                        draw.rectangle((left, top, left + 1.5, top + 1.5), ink)
                else:
                    draw.text((x, y), character, ink, _FONTS[bool(style and style.bold)])
                x += WIDTH
    picture.quantize(128).save(path, optimize=True)
