"""The rows of the table of options, as each command takes them."""

from evtcli.analysis.risk.methods import METHODS
from evtcli.options import value_types
from evtcli.options.option import Group, Option
from evtcli.options.table import FITS, all_options
from evtcli.text import join_with_and


def options_of(command: str) -> list[Option]:
    """Return the options of a command in the order of its `--help`, the common ones first."""
    options = [_as_taken_by(command, row) for row in all_options() if command in row.commands]
    headings = list(Group)
    return sorted(options, key=lambda option: headings.index(option.group))


def option_help(option: Option, command: str) -> str:
    """Return an option's description for one command, with the methods that it affects."""
    if command in option.ignored_by:
        return f"It is accepted, but has no effect on {command}."
    if option.methods and command in ("var", "backtest", "hedge"):
        return f"{option.help} It applies to {join_with_and(list(option.methods))}."
    return option.help


def _as_taken_by(command: str, option: Option) -> Option:
    option = option._replace(**(option.per_command or {}).get(command, {}))
    if command in option.common_in:
        option = option._replace(group=Group.COMMON)
    if command in option.ignored_by:
        option = option._replace(group=Group.IGNORED)
    if option.value_type is value_types.METHOD:
        # A report also takes the --method of fit-gev and fit-gpd, so that study files carry over.
        names = (*METHODS, "all", *(FITS if command == "report" else ()))
        names = tuple(METHODS) if command == "hedge" else names
        option = option._replace(value_type=value_types.choice(*names))
    return option
