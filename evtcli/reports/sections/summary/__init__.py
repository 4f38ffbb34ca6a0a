"""The parts of a report's two opening pages, which `page_one` and `page_two` put in order.

They are written for a reader who does not run the tool. Losses are in money or in percent of the
position and never log losses, amounts are short, and no command-line flag is named.
"""
