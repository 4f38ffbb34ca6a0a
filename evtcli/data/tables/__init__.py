"""The file reader, which turns the bytes of an export into one raw series for each symbol.

`reader.read` takes these steps.

1. Unpack (`formats.decode`). A gzip or a zip of one file is opened, the format is recognised from
   the content rather than the file name, and text is decoded.
2. Split into cells (`formats`). Delimited text, a workbook, JSON, HTML, XML or Parquet becomes
   a `Grid`: a rectangle of strings that still holds any titles, notes and footers.
3. Locate the table (`selection`, `layout.calendar_grids`, `layout.stacked_tables`,
   `layout.locate`). A grid of years by months is reshaped, one of several sheets or tables is
   picked, and the header and the first row of data are found. The result is a `Table`.
4. Identify the columns (`layout.date_pairs`, `layout.date_columns`, `layout.symbol_columns`,
   `layout.columns`). The headers and the cells show which columns hold the dates, the symbols and
   the values, and `layout.rows` leaves out the rows that are not data.
5. Parse the cells (`cells`, `layout.values`). The order of day and month and the decimal mark are
   settled from the whole column. Codes for missing values become NaN (`layout.missing_codes`), and
   highs and lows are attached (`layout.ohlc`).
6. Yield a `RawSeries` for each symbol, with the rows in the order of the file. Every decision is
   recorded in its `choices`, which `describe` shows, and every guess comes with a warning. What
   stays ambiguous raises a `DataError` that names the option which settles it.

Sorting, the removal of repeated rows and the conversion to losses come later, in `data.cleaning`
and `data.series`. A DataFrame or an array enters at step 4, through `reader.read_table`.

pandas is not used, for two reasons. First, importing it takes longer than a whole `evtcli var`.
Second, its readers must be told most of what these steps infer (the encoding, the rows to skip,
the header, the decimal mark and the order of day and month), and they cannot read some real
exports as one table at all, such as stacked tables or series that each have their own dates.

The thresholds in this package are set by hand to suit real exports. None is fitted.
"""
