"""One content, three files. The same content gives the same bytes."""

from failflow.reports.content import Report


def render(report: Report, form: str) -> bytes:
    # Each is imported only if it is wanted: the workbook needs no charts, and the page no typesetter.
    if form == "xlsx":
        from failflow.reports.workbook import workbook_of

        return workbook_of(report)
    if form == "pdf":
        from failflow.reports.pdf import pdf_of

        return pdf_of(report)
    from failflow.reports.page import page_of

    return page_of(report).encode()
