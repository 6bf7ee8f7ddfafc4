"""What a solver may refuse."""


class Unsupported(Exception):
    """The solver cannot express this problem."""


class BadOption(Exception):
    """The solver has no such option, or does not take that value."""
