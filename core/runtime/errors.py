"""The two ways in which a run ends early on purpose."""


class InputError(ValueError):
    """Input that Isopleth refuses. The message gives the value, the rule and the remedy."""


class CancelledError(Exception):
    """The user stopped the run."""
