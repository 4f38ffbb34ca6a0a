"""Turns a holdings file, as a fund, a broker or a person wrote it, into a priced book.

1. Find the table (`reading.sheets`, `reading.tables`, `reading.columns`, `reading.snapshots`).
2. Classify each row (`reading.rows`, `reading.kinds`, `reading.totals`). The result is a
   `Snapshot` of `Line`s, for which no price has been needed.
3. Resolve each symbol (`pricing.mapping`, `pricing.candidates`, `pricing.matching`).
4. Reconcile the file's prices, values and weights with ours (`pricing.comparison`,
   `pricing.value_units`, `pricing.checks`).
5. Account for every row (`pricing.valuation`, `pricing.unpriced`, `pricing.accounting`).

`reading.reader.read_holdings` takes the first two steps, and `pricing.book.price_book` the others.
What vendors call things is kept in the tables of `spellings`, and no code names a vendor. Every
threshold in this package was set by hand, and none is fitted.
"""
