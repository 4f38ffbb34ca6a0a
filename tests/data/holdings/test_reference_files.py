"""The made-up holdings files of the reference folder are read as its expected.json says."""

import json

import pytest
from pytest import approx

from evtcli.data import currencies

DOLLARS = {"USD": 1, "EUR": 1.1, "GBP": 1.25, "CHF": 1 / 0.9, "JPY": 1 / 150, "DKK": 1 / 7}
DOLLARS |= {"CAD": 1 / 1.4, "INR": 1 / 85}
NEED_YAHOO = {"broker-isins.csv", "13f-cusips.csv"}
REFUSED = NEED_YAHOO | {"unquoted-thousands.csv"}


def differences(expected, output):
    """What keeps a result from being the expected book."""
    currency = output["book"]["currency"]

    def money(amount, code):
        return amount * DOLLARS[currencies.major(code)] / DOLLARS[currency or code]

    cash = [h for h in output["holdings"] if h["symbol"].startswith("Cash")]
    held = {h["symbol"]: h for h in output["holdings"] if h not in cash}
    if held.keys() != expected["holdings"].keys():
        yield f"holds {sorted(held)}"
    for symbol in held.keys() & expected["holdings"].keys():
        right = dict(expected["holdings"][symbol])
        code = right.pop("currency")
        if "value" in right:
            right["value"] = money(right["value"], code)
        if {key: held[symbol][key] for key in right} != approx(right, rel=1e-6):
            yield f"{symbol} is {held[symbol]}"
    right_cash = sum(money(amount, code) for code, amount in expected["cash"].items())
    if sum(h["value"] for h in cash) != approx(right_cash):
        yield f"cash is {cash}"
    if [(line["line"], line["value"]) for line in output["unpriced"]] != [
        (line["line"], line["value"]) for line in expected["not_linear"]
    ]:
        yield f"leaves out {output['unpriced']}"


def test_every_file_gives_its_book_or_a_refusal(shared, cli):
    folder = shared / "holdings-files"
    faults = {}
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        command = ["describe --offline --format json", folder / "prices.csv", "--holdings"]
        command += [folder / name, expected["args"]]
        outcome = cli(*command)
        if expected["not_linear"] and "--unpriced skip" in outcome.err:
            outcome = cli(*command, "--unpriced skip")
        if expected.get("must_refuse") or name in REFUSED:
            if outcome.status != 1 or "fault of its own" in outcome.err:
                faults[name] = "not refused"
        elif outcome.status:
            faults[name] = outcome.err
        else:
            (output,) = outcome.json["results"]
            found = list(differences(expected, output))
            has_warned = any(w["code"] == "holdings_mismatch" for w in output["warnings"])
            if found or has_warned != bool(expected.get("must_warn")):
                faults[name] = found or output["warnings"]
    assert not faults, json.dumps(faults, indent=1)


@pytest.mark.parametrize(
    "name",
    [
        "Position says Short",
        "contract multiplier",
        "values already in the base currency",
        "two snapshots",
    ],
)
def test_the_desk_cases_give_the_right_var(shared, result, monkeypatch, name):
    monkeypatch.chdir(shared / "desk-cases")
    cases = json.loads((shared / "desk-cases/cases.json").read_text())
    (case,) = [case for case in cases if case["name"] == name]
    row = result(case["command"], "--offline")["risk"][0]
    assert row["var_money"]["value"] == approx(case["right"], rel=1e-3)
