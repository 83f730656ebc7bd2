"""Names that fit a figure, and can still be told apart."""

import functools
import os
from collections import defaultdict
from collections.abc import Sequence

from matplotlib import font_manager


def function_names(functions: Sequence[str]) -> list[str]:
    """`my.py:spring` is `spring`, unless another function has that name."""
    short = [name.rpartition(":")[2] for name in functions]
    return [
        brief if len({each for each in functions if each.rpartition(":")[2] == brief}) == 1 else name
        for brief, name in zip(short, functions, strict=True)
    ]


def _cut(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most // 3]}…{text[-(most - most // 3 - 1) :]}"


def shorten(names: Sequence[str], most: int) -> list[str]:
    """Cut out the middle. Names that would then look alike show where they differ, or else get numbers."""
    groups = defaultdict(list)
    for name in dict.fromkeys(names):
        groups[_cut(name, most)].append(name)
    short: dict[str, str] = {}
    for cut, group in groups.items():
        start = max(0, len(os.path.commonprefix(group)) - most // 3)  # noqa: RUF071
        windows = [cut] if len(group) == 1 else [f"…{name[start : start + most - 2]}…" for name in group]
        if len(set(windows)) < len(group):
            windows = [f"{window[: most - 4]} ({n})" for n, window in enumerate(windows, 1)]
        short.update(zip(group, windows, strict=True))
    return [short[name] for name in names]


@functools.cache
def _glyphs() -> set[int]:
    return set(font_manager.get_font(font_manager.findfont(font_manager.FontProperties())).get_charmap())


def can_be_drawn(character: str) -> bool:
    return character.isascii() or ord(character) in _glyphs()
