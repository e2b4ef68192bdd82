"""Small files in the formats of R and of spreadsheets, written from their specifications."""

import io
import struct
import zipfile
from datetime import date, datetime
from xml.sax.saxutils import escape

import numpy as np
import openpyxl
import xlwt
from openpyxl.utils.datetime import MAC_EPOCH

NULL = struct.pack(">i", 254)


def ints(*values):
    return struct.pack(f">{len(values)}i", *values)


def r_text(text):
    """A string, marked as UTF-8; or bytes, marked as Latin-1."""
    if text is None:
        return ints(9, -1)
    flag, content = (1 << 14, text) if isinstance(text, bytes) else (1 << 15, text.encode())
    return ints(9 | flag, len(content)) + content


def r_pairs(named):
    pairs = (ints(2 | 1 << 10, 1) + r_text(name) + value for name, value in named.items())
    return b"".join(pairs) + NULL


def _r_vector(kind, length, body, attributes):
    named = {
        name.strip("_"): value if isinstance(value, bytes) else r_strings(np.atleast_1d(value))
        for name, value in attributes.items()
    }
    return ints(kind | bool(named) << 9, length) + body + (r_pairs(named) if named else b"")


def r_strings(values, **attributes):
    return _r_vector(16, len(values), b"".join(map(r_text, values)), attributes)


def r_integers(values, **attributes):
    body = ints(*(-(2**31) if value is None else value for value in values))
    return _r_vector(13, len(values), body, attributes)


def r_numbers(values, **attributes):
    return _r_vector(14, len(values), np.array(values, ">f8").tobytes(), attributes)


def r_dates(days):
    return r_numbers([day and (day - date(1970, 1, 1)).days for day in days], class_="Date")


def r_list(parts, **attributes):
    return _r_vector(19, len(parts), b"".join(parts.values()), {"names": list(parts), **attributes})


def r_frame(**columns):
    return r_list(columns, class_="data.frame")


def r_sequence(length):
    """1:length, as R stores it."""
    about = ints(2, 1) + r_text("compact_intseq") + NULL
    return ints(238) + about + r_numbers([length, 1, 1]) + NULL


def rds(value):
    return b"X\n" + ints(3, 0x40202, 0x30500, 5) + b"UTF-8" + value


def rda(**objects):
    return b"RDX3\n" + rds(r_pairs(objects))


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(stream := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


# In each workbook, rows count from 1, and ``merged`` holds (column from 0, first row, last row).


def xlsx(sheets, from_1904=False, hidden=(), merged=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    if from_1904:
        book.epoch = MAC_EPOCH
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for number in hidden:
            sheet.row_dimensions[number].hidden = True
        for j, first, last in merged:
            sheet.merge_cells(None, first, j + 1, last, j + 1)
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def xls(sheets, from_1904=False, hidden=(), merged=()):
    book = xlwt.Workbook()
    book.dates_1904 = from_1904
    dated, plain = xlwt.easyxf(num_format_str="dd/mm/yyyy"), xlwt.easyxf()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name, cell_overwrite_ok=True)
        for j, first, last in merged:
            sheet.merge(first - 1, last - 1, j, j)
        for i, row in enumerate(rows):
            for j, value in enumerate(row):
                sheet.write(i, j, value, dated if isinstance(value, date) else plain)
        for number in hidden:
            sheet.row(number - 1).hidden = True
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def ods_cell(value, more=""):
    if value is None:
        return f"<t:table-cell {more}/>"
    if isinstance(value, date | datetime):
        return f'<t:table-cell o:value-type="date" o:date-value="{value.isoformat()}" {more}/>'
    if not isinstance(value, str):
        return f'<t:table-cell o:value-type="float" o:value="{value}" {more}/>'
    if value.startswith("="):
        return f'<t:table-cell t:formula="of:{value}" {more}/>'
    return f'<t:table-cell o:value-type="string" {more}><x:p>{escape(value)}</x:p></t:table-cell>'


def ods_of(body):
    names = {"o": "office", "t": "table", "x": "text"}
    spaces = (
        f'xmlns:{k}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for k, name in names.items()
    )
    content = f"<o:body><o:spreadsheet>{body}</o:spreadsheet></o:body>"
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "content.xml": f"<o:document-content {' '.join(spaces)}>{content}</o:document-content>",
        }
    )


def ods(sheets, from_1904=False, hidden=(), merged=()):
    spans = {(j, first): f't:number-rows-spanned="{last - first + 1}"' for j, first, last in merged}
    body = '<t:null-date t:date-value="1904-01-01"/>' * from_1904
    for name, rows in sheets.items():
        body += f'<t:table t:name="{name}">'
        for i, row in enumerate(rows, 1):
            body += '<t:table-row t:visibility="collapse">' if i in hidden else "<t:table-row>"
            body += "".join(ods_cell(v, spans.get((j, i), "")) for j, v in enumerate(row))
            body += '<t:table-cell t:number-columns-repeated="16000"/></t:table-row>'
        body += '<t:table-row t:number-rows-repeated="1048000"><t:table-cell/></t:table-row>'
        body += "</t:table>"
    return ods_of(body)
