"""The parts of a colony. Each module registers its own."""
