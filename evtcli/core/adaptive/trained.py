"""The trained constants of adaptive-evt. benchmarks/train_adaptive.py writes this file.

Each row has one value for each of `HORIZONS`, in that order. `CLOSE_WEIGHTS` and `BAR_WEIGHTS`
hold the weights of the signals in the log volatility, without and with highs and lows.
`PRIOR_TAIL` is the residuals' tail in a typical market. docs/methods/adaptive-evt.md defines
every name.
"""

HORIZONS = (1, 10, 60)
CLOSE_WEIGHTS: dict[str, tuple[float, ...]] = {
    "constant": (-0.1208, -0.0587, 0.0119),
    "abs_loss_3": (-0.2038, -0.2434, -0.2177),
    "abs_loss_10": (0.0007, -0.1380, -0.4244),
    "abs_loss_40": (-0.0206, -0.0071, 0.3117),
    "abs_loss_160": (-0.2138, -0.2918, -0.4207),
    "abs_loss_1000": (-0.0128, 0.1722, 0.3614),
    "jump": (0.6060, 0.3764, 0.1044),
    "trend_1": (0.0262, -0.0033, 0.0019),
    "trend_4": (0.0150, 0.0316, -0.0140),
    "trend_16": (0.0779, 0.2153, 0.1234),
    "trend_64": (-0.1443, -0.1770, 0.1164),
    "abs_trend_4": (0.1032, 0.0797, 0.0767),
    "abs_trend_16": (0.1913, 0.1569, 0.1615),
    "abs_trend_64": (0.2353, 0.3446, 0.2189),
    "learned_trend_4": (0.4929, 0.3122, 0.0555),
    "leverage": (0.1960, 0.2096, 0.2796),
    "learned_trend_16": (0.4007, 0.6926, 0.2467),
    "learned_abs_loss_3": (0.2101, 0.1507, -0.0001),
    "learned_abs_loss_160": (0.1040, 0.0659, -0.1299),
    "variance_ratio": (0.0000, 0.3614, 0.5309),
    "tail_quantile": (0.0000, 0.6113, 0.7103),
}
BAR_WEIGHTS: dict[str, tuple[float, ...]] = {
    "constant": (-0.1039, -0.0269, 0.0473),
    "abs_loss_3": (-0.3133, -0.1842, 0.0647),
    "abs_loss_10": (-0.0097, -0.0311, -0.0905),
    "abs_loss_40": (-0.0342, -0.0281, 0.5090),
    "abs_loss_160": (-0.1291, -0.1640, -0.2007),
    "abs_loss_1000": (0.0589, 0.3092, 0.5699),
    "jump": (0.2841, 0.2373, -0.0819),
    "trend_1": (0.0696, 0.0373, 0.0385),
    "trend_4": (0.0071, 0.0386, -0.0228),
    "trend_16": (0.0814, 0.2120, 0.0476),
    "trend_64": (-0.1463, -0.2068, 0.1870),
    "abs_trend_4": (0.0540, 0.0454, 0.0821),
    "abs_trend_16": (0.1486, 0.1433, 0.1639),
    "abs_trend_64": (0.1880, 0.2406, 0.2283),
    "learned_trend_4": (0.4355, 0.2699, 0.0469),
    "leverage": (0.1970, 0.1838, 0.2726),
    "learned_trend_16": (0.2849, 0.6332, 0.1347),
    "learned_abs_loss_3": (0.1438, 0.1434, 0.1329),
    "learned_abs_loss_160": (0.0724, 0.0569, -0.1317),
    "true_range_1": (0.1625, 0.1082, 0.1074),
    "true_range_3": (0.1433, 0.2219, 0.2983),
    "true_range_10": (0.1455, 0.1164, -0.0064),
    "true_range_40": (0.0675, 0.1540, 0.3943),
    "high_low_1": (0.1743, 0.0113, -0.0647),
    "high_low_3": (0.1499, 0.1015, 0.0113),
    "close_location": (-0.0883, -0.0874, -0.0731),
    "variance_ratio": (0.0000, 0.4471, 0.5494),
    "tail_quantile": (0.0000, 0.6173, 0.7093),
}
PRIOR_TAIL: dict[str, tuple[float, ...]] = {
    "lower_rate": (0.2025, 0.2037, 0.1982),
    "rate": (0.0620, 0.0608, 0.0572),
    "mean_excess": (0.8879, 0.8992, 1.0222),
    "xi": (0.1801, 0.1881, 0.2842),
}
