"""The mathematics of evtcli: functions that take numpy arrays and return frozen results.

Nothing here reads a file, draws or prints. Losses are positive and gains negative, a level is a
probability such as 0.99, and ξ > 0 is a heavy tail.
"""
