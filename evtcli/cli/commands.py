"""click's commands and options, built from the library's tables.

The table of options is imported only once a command is chosen, so that `evtcli --help` is quick.
"""

from collections import Counter
from functools import cached_property
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from evtcli.api import commands
from evtcli.errors import Notice

if TYPE_CHECKING:
    from click.shell_completion import CompletionItem

    from evtcli.options.option import Option
    from evtcli.options.value_types import ValueType


class Command(click.Command):
    """A command that takes SOURCEs, and shows its options under headings."""

    def __init__(self, command: commands.Command) -> None:
        paragraphs = [command.summary, command.details, f"\b\nExample:\n  {command.example}"]
        super().__init__(command.name, help="\n\n".join(filter(None, paragraphs)))
        self.short_help = command.summary
        # The options are built on first use, so that a run does not pay for nine other commands.
        del self.params

    @cached_property
    def params(self) -> list[click.Parameter]:  # type: ignore[override]
        """The argument SOURCE, followed by the command's rows of the table of options."""
        return self._params_of(self._options)

    @cached_property
    def _options(self) -> "list[Option]":
        from evtcli.api.command_options import options_of

        return options_of(str(self.name))

    def _params_of(self, options: "list[Option]") -> list[click.Parameter]:
        sources = click.Argument(
            ["sources"], nargs=-1, metavar="SOURCE...", type=click.Path(readable=False)
        )
        return [sources, *(ClickOption(option, str(self.name)) for option in options)]

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        """The parameters that `parse_args` has found to be enough, or else all of them."""
        return ctx.meta.get("named_params") or super().get_params(ctx)

    def _named_params(self, args: list[str]) -> list[click.Parameter] | None:
        """The parameters that `args` name, which spares click sixty others.

        It is None if a word may be another flag: --help, a mistake or flags that are run together.
        """
        by_flag = {
            flag: option.name
            for option in self._options
            for flag in (option.flag, option.short_flag, option.negative_flag)
        }
        names = {by_flag.get(word.partition("=")[0]) for word in args if word.startswith("-")}
        if None in names:
            return None
        return self._params_of([option for option in self._options if option.name in names])

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Parse as click does, and note each single-valued option that is repeated."""
        if not ctx.resilient_parsing:  # The shell's completion needs every option.
            ctx.meta["named_params"] = self._named_params(args)
        _, _, occurrences = self.make_parser(ctx).parse_args(list(args))
        ctx.meta["repeated"] = [
            Notice(
                "repeated_option",
                f"{param.option.flag} takes one value and was given {count} times; only the last "
                "is used.",
            )
            for param, count in Counter(occurrences).items()
            if count > 1 and isinstance(param, ClickOption) and param.keeps_only_the_last
        ]
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> int:
        """Run the command, and return its exit status."""
        from evtcli.cli.respond import respond

        stated = {
            name: value
            for name, value in ctx.params.items()
            if ctx.get_parameter_source(name) is ParameterSource.COMMANDLINE
        }
        sources = stated.pop("sources", ())
        return respond(str(self.name), sources, stated, ctx.meta["repeated"])

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Write the options under their headings, in the order of the table."""
        from evtcli.options.option import Group

        rows: dict[Group, list[tuple[str, str]]] = {}
        for param in self.get_params(ctx):
            if isinstance(param, click.Option) and (row := param.get_help_record(ctx)):
                group = param.option.group if isinstance(param, ClickOption) else Group.RUNNING
                rows.setdefault(group, []).append(row)
        for group, members in rows.items():
            with formatter.section(group.value):
                formatter.write_dl(members, col_max=24)


class ClickOption(click.Option):
    """A row of the table of options, as click parses it."""

    def __init__(self, option: "Option", command: str) -> None:
        from evtcli.api.command_options import option_help

        self.option = option
        flags = [option.short_flag, "/".join(filter(None, [option.flag, option.negative_flag]))]
        sentences = [option_help(option, command)]
        if option.shown_default and command not in option.ignored_by:
            sentences.append(f"Default: {option.shown_default}.")
        if option.repeats:
            sentences.append("May repeat.")
        parsing = {"is_flag": True} if option.is_flag else _parsing(option)
        super().__init__([*filter(None, flags), option.name], help=" ".join(sentences), **parsing)

    @property
    def keeps_only_the_last(self) -> bool:
        """Whether a second occurrence can undo the first. A plain switch is the same twice."""
        is_plain_switch = self.option.is_flag and not self.option.negative_flag
        return not (self.option.repeats or is_plain_switch)


def _parsing(option: "Option") -> dict[str, Any]:
    value_type = option.value_type
    if not value_type.choices:
        return {"type": _ParsedValue(value_type), "multiple": option.repeats}
    return {"type": click.Choice(value_type.choices), "multiple": option.repeats}


class _ParsedValue(click.ParamType):  # type: ignore[type-arg]
    def __init__(self, value_type: "ValueType") -> None:
        self.name, self._value_type = value_type.metavar, value_type

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        parsed = self._value_type.read(value) if isinstance(value, str) else value
        if parsed is None:
            self.fail(f"{value!r} is not {self._value_type.expected}", param, ctx)
        return parsed

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return self.name

    def shell_complete(
        self, ctx: click.Context, param: click.Parameter, incomplete: str
    ) -> "list[CompletionItem]":
        is_path = self._value_type.is_path
        return click.Path().shell_complete(ctx, param, incomplete) if is_path else []
