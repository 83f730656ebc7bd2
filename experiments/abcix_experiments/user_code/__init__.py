"""Finding, shipping and loading the user's code."""
