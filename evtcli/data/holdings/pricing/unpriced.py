"""Decides whether the lines that cannot be modelled may be left out, and words the refusal."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from evtcli.data.book import UnpricedLine
from evtcli.data.holdings.lines import Kind
from evtcli.data.holdings.pricing import mapping
from evtcli.data.holdings.pricing.matches import Match
from evtcli.data.holdings.pricing.valuation import Valuer
from evtcli.data.rates.lookup import NO_RATE
from evtcli.errors import DataError, EvtError, Notice, YahooUnavailableError
from evtcli.text import percent, pluralise, short_list

MAX_MINOR_SHARE = 0.01
"""Unpriced lines are material once they are together this share of the gross value."""
_MAX_REASONS = 8
_MAX_NAMED = 20
_MAX_WITHOUT_DRAFT = 3
"""A few tickers without prices are likelier to be typing errors, for which one line is enough."""


def measure(
    matches: Sequence[Match], valuer: Valuer | None, gross: float, value_per_weight: float | None
) -> dict[Match, UnpricedLine]:
    """The value of each unpriced line, and its share of `gross` plus all their sizes.

    A derivative's size is its notional. `valuer` is None for a book in weights.
    """
    lines, sizes = {}, {}
    for match in sorted(matches, key=lambda match: match.line.row):
        line = match.line
        value = notional = None
        if valuer:
            value, notional = valuer.known("value", match), valuer.known("notional", match)
            # The weight of a swap or a forward may be that of its notional.
            if (
                value is None
                and line.weight is not None
                and value_per_weight
                and not line.kind.is_linear
            ):
                value = line.weight * value_per_weight
            sizes[match] = notional if line.kind.is_derivative else value
        else:
            is_known = not line.kind.is_derivative or line.kind is Kind.FUTURE or line.is_empty
            sizes[match] = line.weight if is_known else None
        lines[match] = UnpricedLine(
            line=line.label,
            kind=str(line.kind),
            value=value,
            reason=match.reason.partition("; ")[0].removeprefix("cannot be priced: "),
            notional=notional if line.kind.is_derivative else None,
        )
    whole = gross + sum(abs(size or 0) for size in sizes.values())
    return {
        match: line if size is None else replace(line, share=abs(size) / whole if size else 0.0)
        for match, line in lines.items()
        for size in [sizes[match]]
    }


def are_material(lines: Sequence[UnpricedLine]) -> bool:
    """Whether lines are together 1% of the gross value or more, or of unknown size."""
    shares = [line.share for line in lines]
    return None in shares or sum(share or 0 for share in shares) >= MAX_MINOR_SHARE


def _describe_share(lines: Sequence[UnpricedLine]) -> str:
    known = sum(line.share or 0 for line in lines)
    if all(line.share is not None for line in lines):
        return f"{percent(known)} of the gross value" if known else "none of the gross value"
    return f"over {percent(known)} of the gross value" if known else "of unknown size"


def notices(lines: Sequence[UnpricedLine]) -> list[Notice]:
    """The warning that lines are left out, whose code tells whether they are material."""
    if not lines:
        return []
    largest_first = sorted(lines, key=lambda line: -1e9 if line.share is None else -line.share)
    message = (
        f"The figures leave out {pluralise(len(lines), 'line')}, {_describe_share(lines)}: "
        f"{short_list([line.line for line in largest_first], 5)}."
    )
    return [Notice("unpriced" if are_material(lines) else "unpriced_minor", message)]


def check(
    unpriced: Mapping[Match, UnpricedLine], problems: Sequence[str], may_skip: bool, has_risk: bool
) -> None:
    """Raise one error with every problem of the file, if it has any.

    Unpriced lines are one if they are material, unless the user has excluded or may skip them. An
    outage at Yahoo is never skipped, since the same command would give another book tomorrow.
    """
    blocking = {match: line for match, line in unpriced.items() if not match.is_excluded}
    if may_skip and has_risk:
        blocking = {
            match: line
            for match, line in blocking.items()
            if isinstance(match.error, YahooUnavailableError)
        }
    if not are_material(list(blocking.values())):
        blocking = {}
    blocking = {match: line for match, line in blocking.items() if line.share != 0}
    if problems or blocking:
        raise refusal(blocking, problems, offers_skip=has_risk and not may_skip)


def refusal(
    unpriced: Mapping[Match, UnpricedLine], problems: Sequence[str], offers_skip: bool
) -> EvtError:
    """The error for a file's problems. A mapping file to fill in may follow an empty line."""
    parts = list(problems[:_MAX_REASONS])
    if len(problems) > _MAX_REASONS:
        parts.append(f"{len(problems) - _MAX_REASONS:,} more rows have faults")
    labels_by_reason: dict[str, list[str]] = {}
    for match in sorted(unpriced, key=lambda match: -(unpriced[match].share or 0)):
        labels_by_reason.setdefault(match.reason, []).append(match.line.label)
    for reason, labels in list(labels_by_reason.items())[:_MAX_REASONS]:
        distinct = list(dict.fromkeys(labels))
        is_plural = len(distinct) > 1 and reason.startswith("is ")
        parts.append(
            f"{'each of ' if is_plural else ''}{short_list(distinct, _MAX_NAMED)} {reason}"
        )
    if others := sum(map(len, list(labels_by_reason.values())[_MAX_REASONS:])):
        parts.append(f"{others:,} more cannot be priced")

    is_outage = any(isinstance(match.error, YahooUnavailableError) for match in unpriced)
    # No mapping supplies a rate, and one may lack only a term. Such reasons give their own advice.
    needs_mapping = not is_outage and any(
        NO_RATE not in match.reason and not (match.rule and "in the mapping" in match.reason)
        for match in unpriced
    )
    needs_draft = needs_mapping and (
        len(unpriced) > _MAX_WITHOUT_DRAFT
        or any(match.line.kind is not Kind.SECURITY or not match.line.symbol for match in unpriced)
    )
    if needs_mapping:
        advice = "give a symbol or a proxy with --mapping FILE"
        advice += ", filling in the one below" if needs_draft else ""
        if any(match.line.kind is Kind.OPTION for match in unpriced):
            advice += " (an option needs a proxy and a delta)"
        advice += ", or leave it out with --unpriced skip" if offers_skip else ""
        parts.append(f"what is unpriced is {_describe_share(list(unpriced.values()))}; {advice}")
    message = ". ".join([parts[0], *(_as_sentence(part, unpriced) for part in parts[1:])])
    if needs_draft:
        notes = {match.line.label: _note(match, line) for match, line in unpriced.items()}
        message += f"\n\n{mapping.draft(notes)}"
    return (YahooUnavailableError if is_outage and not problems else DataError)(message)


def _as_sentence(part: str, unpriced: Mapping[Match, UnpricedLine]) -> str:
    """The text with a capital, unless it begins with a label, which stays as the file has it."""
    begins_with_label = any(part.startswith(f"{match.line.label} ") for match in unpriced)
    return part if begins_with_label else part[0].upper() + part[1:]


def _note(match: Match, line: UnpricedLine) -> str:
    name = match.line.name if match.line.name != match.line.label else ""
    share = "" if line.share is None else percent(line.share)
    needs_size = line.share is None and match.line.kind.is_derivative
    need = "needs a multiplier or an exposure" if needs_size else ""
    return "; ".join(filter(None, [name, line.kind, share, need]))
