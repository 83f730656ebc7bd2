"""The suites of CEC 2014, 2017 and 2022, as the organisers' programs compute them. docs/suites.md has the quirks."""

from abcix_core.problems.cec import suites  # noqa: F401  # it registers them
