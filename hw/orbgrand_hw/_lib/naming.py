"""Names for the signals that helpers make, read from the line of source that asked for them.

Amaranth names a signal only if it is assigned straight to a variable. A pipeline's registers are
mostly made in the middle of an expression, and would all be `$signal` in a waveform.
"""

import ast
import inspect
import linecache
from dataclasses import dataclass
from functools import cache
from itertools import islice
from types import CodeType, FrameType

_UNINFORMATIVE = {"self", "payload", "p", "m", "style", "sizes"}
_HELPERS = {f"{__package__}.{module}" for module in ("naming", "pipeline", "timeline")}


@dataclass(frozen=True)
class CallSite:
    """What the source says of a call such as `late = stage(beat.weight)`."""

    target: str | None  # the variable or signal that gets its result: "late"
    subject: str  # the first variable in its arguments: "beat_weight"
    is_copy: bool  # whether the first argument is just that variable


def call_site() -> CallSite:
    """Describe the call that led to this helper. Without its source, the subject is "value"."""
    frame: FrameType | None = inspect.currentframe()
    while frame and frame.f_globals.get("__name__") in _HELPERS:
        frame = frame.f_back
    site = frame and _describe(frame.f_code, frame.f_code.co_filename, frame.f_lasti)
    return site or CallSite(None, "value", is_copy=True)


@cache
def _describe(code: CodeType, filename: str, offset: int) -> CallSite | None:
    _, line, _, column = next(islice(code.co_positions(), offset // 2, None))
    calls, parents = _parse(filename)
    if (call := calls.get((line, column))) is None:
        return None
    arguments = [argument for argument in call.args if _first_variable(argument)]
    subject = next(filter(None, map(_first_variable, arguments)), "value")
    is_copy = bool(arguments) and isinstance(arguments[0], ast.Name | ast.Attribute | ast.Subscript)
    return CallSite(_target(call, parents), subject, is_copy)


@cache
def _parse(filename: str) -> tuple[dict[object, ast.Call], dict[ast.AST, ast.AST]]:
    """Return a file's calls by where they end, and each node's parent."""
    nodes = list(ast.walk(ast.parse("".join(linecache.getlines(filename)))))
    calls: dict[object, ast.Call] = {
        (node.end_lineno, node.end_col_offset): node for node in nodes if isinstance(node, ast.Call)
    }
    return calls, {child: node for node in nodes for child in ast.iter_child_nodes(node)}


def _target(node: ast.AST, parents: dict[ast.AST, ast.AST]) -> str | None:
    match parent := parents[node]:
        case ast.Assign(targets=[target, *_]) | ast.AnnAssign(target=target):
            return _first_variable(target)
        case ast.Call(func=ast.Attribute(value=target, attr="eq")) if node in parent.args:
            return _first_variable(target)
        case ast.ListComp() | ast.GeneratorExp() | ast.IfExp():
            return _target(parent, parents)
        case ast.Tuple(elts=values):
            match parents[parent]:
                case ast.Assign(targets=[ast.Tuple(elts=targets)]) if len(targets) == len(values):
                    return _first_variable(targets[[*map(id, values)].index(id(node))])
    return None


def _first_variable(node: ast.AST) -> str | None:
    """Return "o_valid" for `self.o.valid`, or the like for the first such in an expression."""
    match node:
        case ast.Name(id=name):
            return None if name.strip("_") in _UNINFORMATIVE else name.strip("_")
        case ast.Attribute(value=owner, attr=name):
            parts = (_first_variable(owner), _first_variable(ast.Name(name)))
            return "_".join(part for part in parts if part) or None
        case ast.Call(func=ast.Attribute(value=owner), args=[]):
            return _first_variable(owner)
        case ast.Call(args=arguments):
            children: list[ast.AST] = [*arguments]
        case _:
            children = list(ast.iter_child_nodes(node))
    return next(filter(None, map(_first_variable, children)), None)
