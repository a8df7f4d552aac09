"""One module for each kind of study, named as the kind is, with an example of that name in ../examples.

Each has a `SUBJECT`, the `QUESTION` that it answers, a schema `Study`, and `solve(study, links)`, which returns an
`Answer`. `KEYS` may say which key of the study stands for an argument of the model.
"""

import pkgutil
from importlib import import_module
from importlib.resources import files
from types import ModuleType

from failflow.errors import did_you_mean

KINDS = tuple(sorted(module.name.replace("_", "-") for module in pkgutil.iter_modules(__path__)))


def load_kind(kind: str) -> ModuleType:
    return import_module(f"{__name__}.{kind.replace('-', '_')}")


def example_of(kind: str) -> str:
    return (files("failflow.flows.studies") / "examples" / f"{kind}.toml").read_text("utf-8")


def unknown_kind(kind: str) -> tuple[str, str]:
    """The cause and the remedy."""
    return f"{kind!r} is no kind of study", f"{did_you_mean(kind, KINDS)}The kinds are {', '.join(KINDS)}."
