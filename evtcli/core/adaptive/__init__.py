"""The adaptive-evt method: a trained volatility filter under a running GPD tail.

The next period's loss is μ + σ·z. Every part comes from exponentially weighted sums over the
history, so there is no optimiser that could fail to converge. docs/methods/adaptive-evt.md
states the whole model.

`signals` and `bars` measure the history, `trained` holds the weights, `forecast` turns both into
μ and σ, `tail` estimates the law of z, and `method` offers the result as an estimator.
"""
