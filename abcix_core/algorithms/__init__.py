"""A module for each family of algorithms. Each registers its own."""
