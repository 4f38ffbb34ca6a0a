"""The former place of `evtcli.data.currencies` and `evtcli.data.rates.conversion`."""

from evtcli.data.currencies import *  # noqa: F403
from evtcli.data.rates.conversion import ExchangeRates as ExchangeRates
