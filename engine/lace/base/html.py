"""Self-contained HTML pages. Every value is escaped, so a cell can never become markup."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from jinja2 import Environment


@cache
def _environment() -> Environment:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    environment = Environment(
        loader=PackageLoader("lace"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["count"] = "{:,}".format
    environment.filters["percent"] = percent
    return environment


def percent(value: float | None) -> str:
    return "–" if value is None else f"{value:.2f}"


def render(template: str, **values: object) -> str:
    return _environment().get_template(template).render(values)
