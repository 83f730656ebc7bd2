"""The functions of Yao, Liu and Lin (1999), plain, shifted and rotated."""

from abcix_core.problems.yao import table, transformed  # noqa: F401  # they register the suites
