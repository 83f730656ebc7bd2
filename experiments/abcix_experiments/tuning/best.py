"""best.toml: the winner beside the default, as an ordinary spec in the store."""

import textwrap
from pathlib import Path
from typing import Any

import tomli_w

from abcix_core.settings import is_reference, tidy_reference
from abcix_experiments.store.folder import Folder
from abcix_experiments.store.reader import MARKER, OWN_NAMES
from abcix_experiments.tuning.space import DEFAULT, TUNED, Space, Values
from abcix_experiments.user_code.source import Code, is_file_name

NAME = "best.toml"


def _bring_code(space: Space, folder: Folder) -> dict[str, str]:
    """Copy the user's files beside the spec. Returns new references for those that have to stay where they are."""
    moved, home = {}, space.path.parent.absolute()
    for reference, code in space.code.codes.items():
        if not isinstance(code, Code) or code.installed:
            continue
        place, _, name = reference.rpartition(":")
        within = Path(place).parent if is_file_name(place) else Path()
        contents = {source.file: source.text.encode() for source in code.sources.values() if source.file} | code.data
        paths = {within / file: data for file, data in contents.items()}
        if any(p.is_absolute() or ".." in p.parts or p.parts[0] in (*OWN_NAMES, MARKER, NAME) for p in paths):
            moved[reference] = f"{(home / place).resolve()}:{name}" if is_file_name(place) else reference
        elif not (folder.local and Path(folder.path("")).resolve() == home.resolve()):
            for path, data in paths.items():
                folder.write(path.as_posix(), data)
    return moved


def write_best(space: Space, winner: Values, finding: str, folder: Folder) -> str:
    moved = _bring_code(space, folder)

    def for_toml(value: Any) -> Any:
        if isinstance(value, dict):
            return {str(key): for_toml(each) for key, each in value.items() if each is not None}
        if isinstance(value, list):
            return [*map(for_toml, value)]
        return moved.get(tidy_reference(value), value) if moved and is_reference(value) else value

    keys = space.test_spec.model_dump(exclude_unset=True, exclude={"tune", "algorithms", "evaluations"})
    keys |= {"evaluations": space.spec.evaluations}
    keys |= {"algorithms": [space.entry(TUNED, winner), space.entry(DEFAULT, {})]}
    if any(not isinstance(code, Code) for code in space.code.codes.values()):
        finding += " Its functions were given as objects: put them in a file, and name that here."
    comment = textwrap.fill(finding, 110, initial_indent="# ", subsequent_indent="# ")
    folder.write(NAME, f"{comment}\n{tomli_w.dumps(for_toml(keys))}".encode())
    return folder.show(NAME)
