"""From a spec to planned runs, from a planned run to a row, and the Parquet store that keeps the rows."""
