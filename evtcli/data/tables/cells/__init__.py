"""The parsing of single cells and headers: numbers, dates and the meaning of words."""
