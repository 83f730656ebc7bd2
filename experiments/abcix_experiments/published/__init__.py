"""Other people's results, from the files in which they come."""
