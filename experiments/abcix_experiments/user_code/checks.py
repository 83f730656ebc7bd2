"""The user's code that a spec names, loaded and checked on the driver before anything runs."""

import contextlib
import inspect
import traceback
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from abcix_core.algorithms.catalogue import OPTIMIZER
from abcix_core.errors import InputError, need, under
from abcix_core.settings import Value, is_reference, plug
from abcix_experiments.spec.study import Case
from abcix_experiments.time_limit import CutShortError, within
from abcix_experiments.user_code.source import Code, find_code, is_file_name

PROBE_SECONDS = 10.0


class Plugins:
    def __init__(self, folder: Path, time_limit: float | None) -> None:
        self.folder, self._probe_seconds = folder, min(time_limit or PROBE_SECONDS, PROBE_SECONDS)
        self.summaries: dict[str, dict[str, tuple[float, float]]] = {}
        self.codes: dict[str, Code] = {}  # by reference
        self.notes: list[str] = []
        self._checked: set[tuple[str, Value]] = set()

    def used_by(self, values: Iterable[Value]) -> dict[str, Code]:
        return {str(value): self.codes[str(value)] for value in values if value in self.codes}

    def files(self) -> dict[Path, Path]:
        """For each file that must go with the spec, where it has to appear, and where it is."""
        return {
            (code.root if is_file_name(reference.rpartition(":")[0]) else self.folder) / file: code.root / file
            for reference, code in self.codes.items()
            for file, _ in code.sources.values()
            if file and not code.installed
        }

    def _load(self, reference: str) -> Callable[..., Any]:
        from abcix_experiments.user_code.import_state import used_by
        from abcix_experiments.user_code.importing import load

        code = self.codes[reference] = find_code(reference.rpartition(":")[0], self.folder)
        try:
            loaded = load(code)
            function = loaded.function(reference)
        except (Exception, SystemExit) as error:
            own = {str(code.root / file) for file, _ in code.sources.values()}
            frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in own]
            where = f"{Path(frames[-1].filename).name}, line {frames[-1].lineno}: " if frames else ""
            kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
            raise InputError(f"{where}{kind}{' '.join(str(error).split())[:300]}") from None
        self.summaries[reference] = used_by(function, loaded.summary)
        if loaded.outside:
            files = ", ".join(f"{name} ({file})" for name, file in list(loaded.outside.items())[:10])
            self.notes.append(
                f"Warning: {reference} imports {files} through sys.path. Such a module does not travel to other "
                "machines, and stored runs stay in force when it is edited. Put it beside the file that imports it."
            )
        return function

    def _how_it_runs(self, reference: str, function: Callable[..., Any], bounds: Any) -> str:
        """The probes call the user's function, which may hang or crash. Each worker makes its own anyway."""
        from abcix_core.problems.checking import check_objective, compile_objective

        unchecked = compile_objective(function)
        with contextlib.suppress(CutShortError):
            if unchecked.code:
                return within(self._probe_seconds, lambda: check_objective(function, bounds).sentence(reference))
        return unchecked.sentence(reference)

    def cases(self, reference: str, dimensions: list[int]) -> list[Case]:
        """An objective with bounds for each axis has just its own dimension."""
        from abcix_core.problems.objective import declaration_of

        with under(reference):
            function = self._load(reference)
            declared = declaration_of(function)
            if declared is None:
                raise InputError("it needs a decorator, such as @abcix.objective(bounds=(-4, 4))")
            _check_arguments(function, "an objective", "x")
        own = [declared.dimension] if declared.dimension else dimensions
        note = self._how_it_runs(reference, function, declared.box(own[0]))
        self.notes.append(note + f" Its bounds fix D = {own[0]}." * (own != dimensions))
        return [Case(function=reference, dimension=dimension, optimum=declared.optimum) for dimension in own]

    def check(self, name: str, value: Value) -> None:
        """Of one setting: that its rule compiles, or that its optimizer can be called."""
        if (name, value) in self._checked:
            return
        self._checked.add((name, value))
        if (name, value) == (OPTIMIZER, "cma-es"):
            need("cma", "cma", "cma-es")
        if not is_reference(value):
            return
        with under(value):
            function = self._load(str(value))
            if name == OPTIMIZER:
                _check_arguments(function, "an optimizer", "objective", "bounds", "budget", "rng")
                return
        from abcix_core.colony.user_parts import compile_part

        compile_part(name, plug(function, str(value)))


def _check_arguments(function: Callable[..., Any], role: str, *names: str) -> None:
    try:
        inspect.signature(function).bind(*names)
    except TypeError:
        raise InputError(f"{role} must take ({', '.join(names)})") from None
    except ValueError:  # it has no signature to check
        pass
