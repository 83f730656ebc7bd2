"""The 24 noiseless functions of Hansen, Finck, Ros and Auger (2009), with COCO's instances."""

from abcix_core.problems.bbob import suite  # noqa: F401  # it registers them
