"""Problems, and a module or folder for each suite."""
