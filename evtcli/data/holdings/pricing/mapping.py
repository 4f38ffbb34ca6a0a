"""The user's mapping from lines to symbols and proxies: reading one, and drafting one."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np

from evtcli.data import currencies
from evtcli.data.holdings.lines import Kind, Line
from evtcli.data.settings import DataSettings
from evtcli.data.tables.cells import numbers
from evtcli.data.tables.formats.detect import to_grid
from evtcli.data.tables.formats.grid import TEXT_DTYPE
from evtcli.errors import DataError, Notice
from evtcli.text import printable, short_list

CASH = "cash"
EXCLUDE = "exclude"
_NUMBER_COLUMNS = ("beta", "delta", "multiplier", "exposure")
_COLUMNS = ("line", "symbol", "proxy", *_NUMBER_COLUMNS, "kind", "currency", "note")
_MAPPED_KINDS = tuple(kind for kind in Kind if kind not in (Kind.CASH, Kind.WORTHLESS))
_KIND_PREFIX = "kind:"
_FORMULA_STARTS = ("=", "+", "-", "@")


@dataclass(frozen=True)
class Rule:
    """One row of a mapping file."""

    line: str
    symbol: str = ""
    """The series that prices the line, or `CASH` or `EXCLUDE`."""
    proxy: str = ""
    beta: float | None = None
    delta: float | None = None
    multiplier: float | None = None
    currency: str | None = None
    exposure: float | None = None
    """The amount of a derivative's underlying in the book's currency, or as a weight."""
    kind: Kind | None = None


class Mapping:
    """The rules of a mapping file, by the line that each names."""

    def __init__(self, rules: Iterable[Rule] = ()) -> None:
        self._rules = {rule.line.casefold(): rule for rule in rules}

    def rule_for(self, line: Line) -> Rule | None:
        """The rule for a line's label, ISIN, CUSIP or name, or failing those for its kind."""
        names = (line.label, line.isin, line.cusip, line.name, f"{_KIND_PREFIX}{line.kind}")
        return next(filter(None, (self._rules.get(_key(name)) for name in names)), None)

    def rules_for(self, lines: Sequence[Line]) -> list[Rule | None]:
        """The rule for each line. An exposure that several lines would each take is an error."""
        rules = [self.rule_for(line) for line in lines]
        for rule, count in Counter(rules).items():
            if rule and rule.exposure is not None and count > 1:
                raise DataError(
                    f"the mapping gives one exposure for {rule.line}, which is {count} rows; give "
                    "each row a name of its own, or add a column Notional to the holdings"
                )
        return rules

    def unused_notices(self, lines: Sequence[Line]) -> list[Notice]:
        """A warning about the rules that apply to no line, which may be mistyped."""
        used = {self.rule_for(line) for line in lines}
        unused = [rule.line for rule in self._rules.values() if rule not in used]
        message = f"The mapping of {short_list(unused)} has no effect, as no line has that name."
        return [Notice("unused_mapping", message)] if unused else []


def _key(name: str) -> str:
    return printable(name).casefold()


def read_mapping(content: bytes) -> Mapping:
    """Read a mapping file in any format of table. A row that is not filled in is no rule."""
    grid = to_grid(content, DataSettings(), _delimiter)
    if any(notice.code == "cut_file" for notice in grid.notices):
        raise DataError("it breaks off before its end; save it again")
    filled = [row for row in grid.cells.tolist() if any(row)]
    start = next((at for at, row in enumerate(filled) if "line" in map(str.casefold, row)), 0)
    header, *rows = filled[start:]
    names = [cell.casefold() for cell in header]
    # Other columns are the user's own, unless one looks like a typing error.
    mistyped = [
        n for n in names if n not in _COLUMNS and get_close_matches(n, _COLUMNS[:-1], 1, 0.7)
    ]
    if "line" not in names or mistyped or not set(names) & set(_COLUMNS[1:-1]):
        found = f"has a column {mistyped[0]!r}" if mistyped else "lacks the header of a mapping"
        raise DataError(f"it {found}; head its columns line and any of {', '.join(_COLUMNS[1:])}")
    rules: dict[str, Rule] = {}
    for row in rows:
        rule = _parse_rule(dict(zip(names, row, strict=True)))
        if rule != Rule(rule.line) and rules.setdefault(_key(rule.line), rule) != rule:
            raise DataError(f"it maps {rule.line} twice; keep one row")
    return Mapping(rules.values())


def _delimiter(text: str) -> str | None:
    match = re.search(r'(?im)^"?line"?([\t;,|])|([\t;,|])"?line"?\s*([\t;,|]|$)', text)
    return match and (match[1] or match[2])


def _parse_rule(cells: dict[str, str]) -> Rule:
    line = cells["line"].removeprefix("'")
    beta, delta, multiplier, exposure = (
        _number(cells.get(name, ""), name, line) for name in _NUMBER_COLUMNS
    )
    symbol, proxy, written = (cells.get(name, "") for name in ("symbol", "proxy", "currency"))
    currency, own_kind = currencies.parse_code(written), _kind(cells.get("kind", ""), line)
    rule = Rule(line, symbol, proxy, beta, delta, multiplier, currency, exposure, own_kind)
    kinds = [f"{_KIND_PREFIX}{kind}" for kind in Kind]
    if line.casefold().startswith(_KIND_PREFIX) and line.casefold() not in kinds:
        raise DataError(f"{line} is not a kind of line; write one of {', '.join(kinds)}")
    if written and not rule.currency:
        raise DataError(f"{line} has {written!r} for a currency; write a code like EUR")
    if symbol and proxy:
        raise DataError(f"{line} has both a symbol and a proxy; keep one")
    if not proxy and (beta is not None or delta is not None):
        raise DataError(f"{line} has a beta or a delta, which needs a proxy; name one")
    if delta is not None and abs(delta) > 1:
        raise DataError(f"the delta of {line} is {delta:g}; write one from -1 to 1, such as -0.3")
    if multiplier is not None and multiplier <= 0:
        raise DataError(f"the multiplier of {line} is {multiplier:g}; write one above 0")
    if exposure is not None and own_kind and not own_kind.is_derivative:
        raise DataError(f"{line} has an exposure, which a {own_kind} cannot have; keep one")
    return rule


def _kind(cell: str, line: str) -> Kind | None:
    if cell and cell.casefold() not in _MAPPED_KINDS:
        raise DataError(
            f"{line} has {cell!r} for its kind; write one of {', '.join(_MAPPED_KINDS)}"
        )
    return Kind(cell.casefold()) if cell else None


def _number(cell: str, column: str, line: str) -> float | None:
    if not cell:
        return None
    if column == "exposure" and re.fullmatch(r"-?[1-9]\d{0,2}\.\d00", cell):
        raise DataError(f"the exposure of {line} is {cell}; write it without a mark for thousands")
    mark = numbers.unambiguous_decimal_mark([cell]) or "."
    parsed = numbers.parse(np.array([cell], TEXT_DTYPE), mark)
    if math.isnan(number := float(parsed.values[0])):
        raise DataError(f"{line} has {cell!r} for its {column}; write a number")
    return number / 100 if parsed.has_percent_sign[0] else number


def draft(notes_by_line: dict[str, str]) -> str:
    """A mapping file with an empty rule for each line, and a note that says what the line is."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_COLUMNS)
    for label, note in notes_by_line.items():
        writer.writerow([_as_text(label), *[""] * (len(_COLUMNS) - 2), _as_text(note)])
    return text.getvalue().removesuffix("\n")


def _as_text(cell: str) -> str:
    """A cell that a spreadsheet will not take for a formula."""
    return f"'{printable(cell)}" if cell.startswith(_FORMULA_STARTS) else printable(cell)
