"""Filling in the files of `templates`."""

import re
from importlib.resources import files
from typing import Any, NamedTuple

from amaranth.lib.wiring import In
from jinja2 import StrictUndefined, Template

from orbgrand_hw._axi import axi_members

from .ip import DEFAULT_NAME, Ip


class Port(NamedTuple):
    """A port of the top module."""

    name: str
    is_input: bool
    width: int


def ports(ip: Ip) -> list[Port]:
    """Return the ports of the top module."""
    members = axi_members(ip.config, ip.extras).items()
    return [Port(name, member.flow == In, member.shape) for name, member in members]


def render(template: str, ip: Ip, comment: str, **values: Any) -> str:
    """Fill in a Jinja template. It also gets the `name`, and a `banner` behind `comment`."""
    text = _source(f"{template}.jinja")
    compiled = Template(
        text, trim_blocks=True, keep_trailing_newline=True, undefined=StrictUndefined
    )
    filled: str = compiled.render(name=ip.name, banner=ip.banner(comment), **values)
    return filled


def c_file(ip: Ip, text: str) -> str:
    """Return C that is written for the default name, with a banner and the prefixes of `ip`."""
    renamed = re.sub(
        f"(?i){DEFAULT_NAME}(?=[_.])",
        lambda old: ip.name.upper() if old[0].isupper() else ip.name,
        text,
    )
    return f"/*\n{ip.banner(' *')}\n */\n{renamed}"


def driver(ip: Ip, suffix: str) -> str:
    """Return NAME_driver.h or NAME_driver.c."""
    return c_file(ip, _source(f"driver{suffix}"))


def _source(name: str) -> str:
    return (files(__package__) / "templates" / name).read_text()
