"""The command line: execute notebooks, render them as pages, and publish a report."""


class NotebookError(Exception):
    """A notebook failed for a reason other than its input. The message names it and the cell."""
