"""The library's kinds of value, as click wants them."""

from typing import Any

import click

from evtcli.api import kinds


class Parsed(click.ParamType):  # type: ignore[type-arg]
    def __init__(self, kind: kinds.Kind) -> None:
        self.name, self._kind = kind.name, kind

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        parsed = self._kind.read(value) if isinstance(value, str) else value
        if parsed is None:
            self.fail(f"{value!r} is not {self._kind.wanted}", param, ctx)
        return parsed

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return self.name


class Methods(click.Choice):  # type: ignore[type-arg]
    case_sensitive = True

    def __init__(self, command: str) -> None:
        self._command = command

    @property
    def choices(self) -> tuple[str, ...]:  # type: ignore[override]
        return kinds.method_names(self._command)
