"""USGS parameter and statistic codes, which all its formats share."""

_DISCHARGE, _MEAN = "00060", "00003"


def rank_codes(parameter: str, statistic: str) -> int:
    """Mean discharge is the conventional choice."""
    return 2 * (parameter == _DISCHARGE) + (statistic == _MEAN)


def is_daily(statistic: str) -> bool:
    """Whether this is a day's maximum, minimum, mean, sum or median, and not a spot reading."""
    return statistic in ("00001", "00002", _MEAN, "00006", "00008")
