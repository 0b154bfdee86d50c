"""Finds fonts for the names in a figure, since Matplotlib draws a box for any character that its own font lacks."""

import warnings

import matplotlib
from matplotlib import font_manager

from gfra._errors import GfraWarning


def _characters_in(path: str) -> set[str]:
    try:
        return set(map(chr, font_manager.get_font(path).get_charmap()))
    except (OSError, RuntimeError):  # It has been removed since Matplotlib listed it, or cannot be scaled.
        return set()


def fonts_for(text: str) -> tuple[list[str], set[str]]:
    """The font families to try in turn, and the characters that none of them has."""
    families = list(matplotlib.rcParams["font.family"])
    missing = {character for character in text if not character.isascii()}
    if missing:
        missing -= _characters_in(font_manager.findfont(font_manager.FontProperties()))
    for font in sorted(font_manager.fontManager.ttflist, key=lambda font: font.fname):
        # The last resort has a box for everything.
        if not missing or font.style != "normal" or font.name in families or "Last Resort" in font.name:
            continue
        if found := missing & _characters_in(font.fname):
            families.append(font.name)
            missing -= found
    return families, missing


def warn_of(missing: set[str], name: str) -> None:
    if missing:
        warnings.warn(
            f"{name}: no font here has the character {min(missing)}, so its number is drawn in its place; install "
            "one (on Debian, fonts-noto-cjk for Chinese, Japanese and Korean), or write an SVG",
            GfraWarning,
            stacklevel=4,
        )


def spelt_out(text: str, missing: set[str]) -> str:
    return "".join(f"<U+{ord(character):04X}>" if character in missing else character for character in text)
