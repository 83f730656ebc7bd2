"""The paper's four algorithms."""

from abcix_core.algorithms.algorithm import colony

colony("abc", "Artificial Bee Colony (Fig. 1)")
colony("abc-siman", "ABC with annealed selection", selection="annealing")
colony("abc-sad", "ABC with a self-adaptive perturbation rate", perturbation="self-adaptive")
colony(
    "abc-ix",
    "ABC with annealed selection and a self-adaptive rate (Fig. 3)",
    perturbation="self-adaptive",
    selection="annealing",
)
