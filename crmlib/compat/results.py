"""`crmlib.review.results` of earlier releases."""

from pathlib import Path
from typing import Any

from crmlib.review import results_file
from crmlib.review.options import Options
from crmlib.review.results_file import as_dict, as_files
from crmlib.review.workbook import MOST_ROWS

__all__ = ["MOST_ROWS", "as_dict", "as_files", "checksums", "write"]


def write(review: Any, folder: str | Path) -> None:
    results_file.write(getattr(review, "whole", review), folder)


def checksums(options: Options) -> dict[str, str]:
    return options.checksums()
