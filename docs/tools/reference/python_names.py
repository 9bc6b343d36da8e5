"""The page on the public Python names. Signatures are shown as the source spells them."""

import ast
import inspect
import re
from types import ModuleType
from typing import Any, get_args

import rig
import rig.instruments
import rig.testing
from docs.tools.reference.page import Page
from docs.tools.reference.source import assignments, definition, docstring, is_ours, module_tree

Function = ast.FunctionDef | ast.AsyncFunctionDef
_QUOTE = "'"  # around a forward reference
_WIDTH = 90  # columns of a signature
# Other packages of triborig use these members, so their names have no underscore. They are no promise.
_INTERNAL = {
    "Run": (
        "known_problems files_not_read is_long_record overview store_summaries values_at "
        "stream_length stream_without keeping_last_file"
    ),
    "Block": "of_frame as_block_of",
    "Clock": "run library_timeout deadline exchange exchange_blocking synchronise new_selector",
    "DeviceSettings": "watchdog_time frame_bytes_per_second setup_timeout relative_to",
    "Driver": "place use_of",
    "Link": "collect",
    "SocketSimulator": (
        "active_faults session measure sample repeat_if_stuck close unplug send_unasked send_due"
    ),
}
# Their attributes are described by the keys of their files.
_OPAQUE = {"Oil", "RollerBearing", "BallBearing"}


def python_page() -> Page:
    page = Page("python", "Python")
    public = {rig: rig.__all__, rig.testing: ["SimulatedBench"], rig.instruments: rig.instruments.__all__}
    written: dict[Any, str] = {}
    for module, names in public.items():
        page.heading(2, f"`{module.__name__}`")
        page.add(page.words(module.__name__, inspect.getdoc(module)))
        for name in names:
            thing, full_name = getattr(module, name), f"{module.__name__}.{name}"
            page.heading(3, f"`{full_name}`")
            if thing in written:
                page.add(f"This is the same as `{written[thing]}`.")
            elif inspect.isclass(thing):
                _write_class(page, full_name, thing)
            elif is_ours(thing) and isinstance(node := definition(thing), Function):
                page.add(_signature(node), page.words(full_name, docstring(thing)))
            else:
                page.add(page.words(full_name, _alias_docstring(module, name)))
            written.setdefault(thing, full_name)
    page.heading(2, "What the functions return")
    page.add("`Floats` stands for a NumPy array of floats, or for one number if all arguments were numbers.")
    for kind in _returned_classes([getattr(rig, name) for name in rig.__all__]):
        if kind not in written:
            page.heading(3, f"`{kind.__name__}`")
            _write_class(page, kind.__name__, kind)
    return page


def _returned_classes(things: list[Any]) -> list[type]:
    """What these functions return, and what the methods of those classes return in turn."""
    found: list[type] = []
    functions = [thing for thing in things if inspect.isfunction(thing)]
    for function in functions:
        returned = function.__annotations__.get("return")
        for kind in (returned, *get_args(returned)):
            if inspect.isclass(kind) and is_ours(kind) and kind not in found and kind.__name__ not in _OPAQUE:
                found.append(kind)
                methods = inspect.getmembers(kind, inspect.isfunction)
                functions += (method for name, method in methods if _is_promised(kind, name))
    return found


def _is_promised(kind: type, member: str) -> bool:
    return not member.startswith("_") and member not in _INTERNAL.get(kind.__name__, "").split()


def _write_class(page: Page, name: str, kind: type) -> None:
    page.add(page.words(name, docstring(kind)))
    methods: dict[str, tuple[Function, str | None]] = {}
    attributes: dict[str, tuple[ast.expr | None, str | None]] = {}
    for base in filter(is_ours, reversed(kind.__mro__)):
        body = definition(base).body
        assigned = assignments(body)
        for node in body:
            if isinstance(node, Function) and node.name == "__init__":
                own = assignments(node.body).items()
                assigned |= {
                    key.removeprefix("self."): found for key, found in own if key.startswith("self.")
                }
            elif isinstance(node, Function) and _is_property(node):
                attributes[node.name] = node.returns, ast.get_docstring(node)
            elif isinstance(node, Function) and _is_method(node):
                methods[node.name] = node, ast.get_docstring(node) or methods.get(node.name, (node, None))[1]
        for key, (statement, words) in assigned.items():
            # Other attributes than a dataclass's fields are listed if they have a docstring.
            if words or key in getattr(kind, "__dataclass_fields__", ()):
                attributes[key] = getattr(statement, "annotation", None), words
    described = set(re.findall(r"\w+", docstring(kind) or ""))
    rows = [
        (f"`{key}`", _type(annotation), page.words(f"{name}.{key}", words))
        for key, (annotation, words) in attributes.items()
        if _is_promised(kind, key) and (words or key not in described)
    ]
    page.table(("Attribute", "Type", "Meaning"), rows)
    for key, (method, words) in methods.items():
        if _is_promised(kind, key) or (key.endswith("__") and words):
            page.heading(4, f"`{kind.__name__}.{key}`")
            page.add(_signature(method), page.words(f"{name}.{key}", words))


def _is_property(node: Function) -> bool:
    return any(ast.unparse(decorator).endswith("property") for decorator in node.decorator_list)


def _is_method(node: Function) -> bool:
    return not any(
        word in ast.unparse(one) for one in node.decorator_list for word in ("validator", ".setter")
    )


def _type(annotation: ast.expr | None) -> str:
    """GitHub and MkDocs disagree on how a table escapes a bar in code, so a union is put in words."""
    if annotation is None:
        return ""
    return "`" + ast.unparse(annotation).replace("'", "").replace(" | ", " or ") + "`"


def _signature(node: Function) -> str:
    parameters, depth = [""], 0
    for piece in ast.unparse(node.args).split(", "):
        if depth:
            parameters[-1] += f", {piece}"
        else:
            parameters.append(piece)
        depth += sum(map(piece.count, "[({")) - sum(map(piece.count, "])}"))
    parameters = [one.replace("=", " = ", 1) for one in parameters if one not in ("", "self", "cls")]
    start = "async " * isinstance(node, ast.AsyncFunctionDef) + f"def {node.name}("
    end = ")" + (f" -> {ast.unparse(node.returns).strip(_QUOTE)}" if node.returns else "")
    text = start + ", ".join(parameters) + end
    if len(text) > _WIDTH:
        text = "\n".join([start, *(f"    {one}," for one in parameters), end])
    return f"```py\n{text}\n```"  # `python` blocks are examples, which the tests run


def _alias_docstring(module: ModuleType, name: str) -> str | None:
    for node in module_tree(module.__name__).body:
        if isinstance(node, ast.ImportFrom) and node.module and name in [alias.name for alias in node.names]:
            return assignments(module_tree(node.module).body)[name][1]
    return None
