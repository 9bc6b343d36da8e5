"""Reads docstrings from the source, since Python does not keep those of attributes."""

import ast
import inspect
import sys
from functools import cache
from importlib.metadata import distribution
from typing import Any

_PACKAGES = {"acquisition", "drivers", "models", "rig", "simulators"}


def is_ours(thing: Any) -> bool:
    return thing.__module__.partition(".")[0] in _PACKAGES


def own_plugins(group: str) -> dict[str, Any]:
    """Without those of other packages, which differ from one computer to the next."""
    entries = distribution("triborig").entry_points.select(group=f"triborig.{group}")
    return {name: entries[name].load() for name in sorted(entries.names)}


@cache
def module_tree(module: str) -> ast.Module:
    return ast.parse(inspect.getsource(sys.modules[module]))


def definition(thing: Any) -> ast.ClassDef | ast.FunctionDef | ast.AsyncFunctionDef:
    """Of a class or function at the top of its module."""
    kinds = (ast.ClassDef, ast.FunctionDef, ast.AsyncFunctionDef)
    body = module_tree(thing.__module__).body
    return [node for node in body if isinstance(node, kinds) and node.name == thing.__name__][-1]


def docstring(thing: Any) -> str | None:
    """Its own, and not that of a base class or the one that `dataclass` makes up."""
    return ast.get_docstring(definition(thing))


def assignments(body: list[ast.stmt]) -> dict[str, tuple[ast.Assign | ast.AnnAssign, str | None]]:
    """By the assigned name, each with the string on the line after it."""
    found: dict[str, tuple[ast.Assign | ast.AnnAssign, str | None]] = {}
    for node, following in zip(body, [*body[1:], None], strict=True):
        if isinstance(node, ast.Assign | ast.AnnAssign):
            target = node.target if isinstance(node, ast.AnnAssign) else node.targets[0]
            match following:
                case ast.Expr(ast.Constant(str(text))):
                    found[ast.unparse(target)] = node, inspect.cleandoc(text)
                case _:
                    found.setdefault(ast.unparse(target), (node, None))
    return found


@cache
def attribute_docstrings(kind: type) -> dict[str, str]:
    """A class that gives an attribute a new default keeps its base's words, unless it has its own."""
    return {
        name: words
        for base in filter(is_ours, reversed(kind.__mro__))
        for name, (_, words) in assignments(definition(base).body).items()
        if words
    }
