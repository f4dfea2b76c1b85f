"""A review's page and notebook, made in this process with no kernel."""

import nbformat
from nbformat import NotebookNode

from crmlib import showing
from crmlib.locations import shipped_study
from crmlib.review import report
from crmlib.review.assembly import Review
from crmlib.review.options import Options
from crmlib.running.passages import tagged
from crmlib.running.review_folder import NOTEBOOK, PAGE
from crmlib.running.review_notebook import report_page
from crmlib.showing.output import collected

# Without this, running the saved notebook again would review the Danish example.
_NO_FILE = "claims_path = ...  # the claims were a DataFrame: put it here, or the path of a file\n"


def page_files(review: Review) -> dict[str, bytes]:
    """The page, and notebook 08 with this review's parameters, ready to run."""
    nb = nbformat.read(shipped_study() / "notebooks" / NOTEBOOK, as_version=4)
    for cell in nb.cells:
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    _inject_parameters(nb, review.options)
    with collected() as outputs:
        report.show_parts(review, list(report.PARTS))
        showing.versions()
    shown = [nbformat.v4.new_output("display_data", x.data, metadata=x.metadata) for x in outputs]
    page = report_page([*nb.cells, nbformat.v4.new_code_cell(outputs=shown)])
    return {PAGE: page, NOTEBOOK: (nbformat.writes(nb) + "\n").encode()}


def _inject_parameters(nb: NotebookNode, options: Options) -> None:
    """Record the options as papermill does, so that the saved notebook runs again."""
    from papermill.translators import translate_parameters  # slow to import

    source = translate_parameters("python3", "python", options.given())
    if options.claims_path is None:
        source += _NO_FILE
    tag = "injected-parameters"
    injected = nbformat.v4.new_code_cell(source, id=tag, metadata={"tags": [tag]})
    place = next(i for i, cell in enumerate(nb.cells) if tagged(cell, "parameters"))
    nb.cells.insert(place + 1, injected)
    nb.metadata["papermill"] = {"parameters": options.given()}
