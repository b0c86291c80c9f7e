"""The one error that the server reports to clients and users."""


class Refused(Exception):
    """A request or a file that cannot be served. The text is one line that says why."""
