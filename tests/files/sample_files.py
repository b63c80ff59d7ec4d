"""Writes the small files that the readers are tested on."""

import openpyxl


def text_file(folder, text, name="table.csv", encoding="utf-8"):
    path = folder / name
    path.write_bytes(text.encode(encoding))
    return path


def workbook(folder, sheets, name="book.xlsx", edit=None):
    """A workbook from ``{title: rows}``. `edit` may change it before it is saved."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if edit:
        edit(book)
    book.save(folder / name)
    return folder / name
