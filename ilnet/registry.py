"""The parts that configs and checkpoints name, and the plug-ins that bring more of them."""

from __future__ import annotations

import hashlib
import importlib
import re
import sys
import traceback
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any, TypeVar

from ilnet.errors import InputError, warn

ENTRY_POINTS = "ilnet.plugins"
# Each role, with the modules whose import registers its built-in parts.
ROLES = {
    "property": ("data.properties",),
    "data set": ("data.published", "data.ilbert", "data.ilthermo"),
    "featuriser": (
        "features.critical",
        "features.groups",
        "features.molecular",
        "features.polarity",
        "features.ions",
    ),
    "model": (
        "models.mlp",
        "models.hybrid",
        "models.graph",
        "models.eos",
        "models.correlations.methods",
        "models.ionic",
    ),
    "mixing rule": ("thermo",),
}
_FILE_MODULE = "ilnet_plugin_"

AnyPart = TypeVar("AnyPart")


@dataclass(frozen=True)
class Entry:
    """A registered part: a class, or a `Property`."""

    role: str
    name: str
    part: Any
    module: str  # where it was registered
    digest: str  # of its source, so that results of older code are not taken for its own

    @property
    def is_built_in(self) -> bool:
        return self.module.partition(".")[0] == "ilnet"

    @property
    def plugin(self) -> str:
        """What `load_plugins` takes to register it again; empty if a script or notebook did."""
        module = sys.modules.get(self.module)
        if self.module == "__main__" or not getattr(module, "__file__", None):
            return ""
        return str(module.__file__) if self.module.startswith(_FILE_MODULE) else self.module  # type: ignore[union-attr]


_entries: dict[str, dict[str, Entry]] = defaultdict(dict)
_loaded_files: dict[str, tuple[Path, bytes]] = {}  # by module


def register(name: str) -> Callable[[AnyPart], AnyPart]:
    """Make a part known under `name`, to configs, commands and checkpoints.

    It decorates a subclass of `Featuriser`, `Model`, `Dataset` or `ilnet.thermo.MixingRule`.
    A `Property` is passed to it: `register("melting")(Property(...))`.
    """
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][\w-]*", name):
        raise InputError(
            f'a part needs a name of letters, digits, - and _, as in @ilnet.register("mine"); '
            f"{name!r} is not one"
        )
    caller = sys._getframe(1).f_globals.get("__name__", "__main__")

    def add(part: AnyPart) -> AnyPart:
        role = getattr(part, "role", None)
        if role not in ROLES:
            raise InputError(
                f"{name} cannot be registered: inherit from ilnet.Featuriser, ilnet.Model, "
                "ilnet.Dataset or ilnet.thermo.MixingRule"
            )
        module = part.__module__ if isinstance(part, type) else caller
        entry = Entry(role, name, part, module, _digest(part, module))
        if not entry.is_built_in:
            _import_built_ins(role)
        adopt(entry)
        return part

    return add


def adopt(entry: Entry) -> None:
    """Add an entry, from this process or another. A part may replace its own earlier version."""
    taken = _entries[entry.role].get(entry.name)
    if taken and taken.module != entry.module:
        names = {getattr(one.part, "__qualname__", "") for one in (taken, entry)}
        if taken.is_built_in or len(names) > 1:
            owner = "ilnet" if taken.is_built_in else taken.plugin or "this program"
            raise InputError(f"{owner} already has a {entry.role} {entry.name!r}; rename yours")
    _entries[entry.role][entry.name] = entry


def entries(role: str) -> dict[str, Entry]:
    """Every part of a role, by name, those of installed plug-ins included."""
    _import_built_ins(role)
    _load_installed_plugins()
    return dict(_entries[role])


def lookup(role: str, name: str) -> Any:
    """The part of that name."""
    _import_built_ins(role)
    known = _entries[role] if name in _entries[role] else entries(role)
    if name not in known:
        raise InputError(
            f"no {role} {name!r} is registered; choose from {', '.join(known)}, "
            "or load the plug-in that has it"
        )
    return known[name].part


def entry_of(part: Any) -> Entry | None:
    """The entry of a part, or of the class that has replaced it since its file was run again."""
    found = _entries[part.role].values()
    same = (entry for entry in found if entry.part is part)
    successors = (entry for entry in found if repr(entry.part) == repr(part))
    return next(same, None) or next(successors, None)


def load_plugins(plugins: Iterable[str | Path]) -> None:
    """Run each plug-in, a Python file or the name of a module, so that it registers its parts."""
    for plugin in [plugins] if isinstance(plugins, str | Path) else plugins:
        path = Path(plugin).expanduser()
        with _explained(str(plugin)):
            if path.suffix == ".py" or not re.fullmatch(r"\w[\w.]*", str(plugin)):
                _run_file(path)
            else:
                importlib.import_module(str(plugin))


def _run_file(path: Path) -> None:
    """Run the file as a module, unless it has been run as it now stands."""
    if not path.is_file():
        raise InputError("there is no such file")
    path, name = path.resolve(), _FILE_MODULE + re.sub(r"\W", "_", path.stem)
    source = path.read_bytes()
    if _loaded_files.get(name) == (path, source):
        return
    module = sys.modules[name] = type(sys)(name)
    module.__file__ = str(path)
    sys.path.append(str(path.parent))  # for the modules beside it
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    finally:
        sys.path.remove(str(path.parent))
    _loaded_files[name] = path, source


@contextmanager
def _explained(plugin: str) -> Iterator[None]:
    """Turn a plug-in's failure into a message that says where it is."""
    try:
        yield
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {f.lineno}" for f in frames if Path(f.filename).name == Path(plugin).name]
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        raise InputError(f"plug-in {plugin}{''.join(lines[-1:])}: {cause}") from error


def _import_built_ins(role: str) -> None:
    for module in ROLES[role]:
        importlib.import_module(f"ilnet.{module}")


@cache
def _load_installed_plugins() -> None:
    """A broken one gets a warning, since it must not stop work that does not need it."""
    from importlib.metadata import entry_points

    for point in entry_points(group=ENTRY_POINTS):
        try:
            with _explained(point.name):
                point.load()
        except InputError as error:
            warn(f"skipped the installed {error}")


def _digest(part: Any, module: str) -> str:
    """Of the file that defines a part, or of its code where a script or notebook does."""
    file = getattr(sys.modules.get(module), "__file__", None)
    if module.partition(".")[0] == "ilnet":
        return ""
    if module != "__main__" and file and Path(file).is_file():
        content = Path(file).read_bytes()
    else:
        content = repr(_essence(part, module, set())).encode()
    return hashlib.sha256(content).hexdigest()[:12]


def _essence(value: Any, module: str, seen: set[int]) -> Any:
    """Code less its file and lines, which differ between cells, with what it uses of `module`."""
    if isinstance(value, CodeType):
        return value.co_code, value.co_names, [_essence(c, module, seen) for c in value.co_consts]
    if isinstance(value, list | tuple):
        return [_essence(item, module, seen) for item in value]
    if isinstance(value, str | int | float):
        return value
    if getattr(value, "__module__", None) != module or id(value) in seen:
        return getattr(value, "__name__", None)
    seen.add(id(value))
    if isinstance(value, FunctionType):
        used = [value.__globals__.get(name) for name in value.__code__.co_names]
        return _essence([value.__code__, value.__defaults__, used], module, seen)
    members = [item for name, item in vars(value).items() if name != "__firstlineno__"]
    return _essence([members, getattr(value, "__bases__", ())], module, seen)
