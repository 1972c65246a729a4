"""A clean edge list, and a writer of workbooks."""

import openpyxl

CLEAN = "source,target,weight (nS),delay_ms\nZoé,Abe,1.5,0.25\nAbe,Max,-2,1\nMax,Zoé,1250.5,2\n"


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path
