"""What the reader must know before trusting the numbers: missing, failed, damaged and doubtful runs."""

import pandas as pd

from abcix_analysis.describe import counted, listed
from abcix_analysis.report.blocks import Section, Table
from abcix_experiments.store.status import Status, group_failures


def health_section(status: Status) -> Section | None:
    section = Section("Incomplete results" if status.missing else "Warnings", text=[*status.doubts], warning=True)
    if status.finished < status.planned:
        section.text.append(
            f"Only {status.finished:,} of {status.planned:,} planned runs have finished. All that follows rests on "
            "those and may change. Run the spec again to complete it."
        )
    if status.damaged:
        section.text.append(f"Damaged files were skipped: {listed(status.damaged, 5)}.")
    if status.failures:
        section.text.append(
            f"{counted(len(status.failures), 'run')} failed. A failed run has no value, so no statistic has it."
        )
        rows = [(f.algorithm, f.function, f.message, count) for f, count in group_failures(status.failures)]
        data = pd.DataFrame(rows, columns=["algorithm", "function", "message", "runs"])
        cells = [[*map(str, row)] for row in rows]
        section.blocks.append(Table("failures", "Failed runs", data, list(data.columns), cells, text_columns=3))
    return section if section.text else None
