"""Small XLSX and ODS files, written out by hand after their specifications."""

import io
import zipfile

_LINK = '<Relationship Id="{0}" Type="http://schemas/relationships/{1}" Target="{2}"/>'


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def xlsx(rows, strings="", formats=(), settings="", after="", prolog=""):
    """One sheet from the XML of its rows. Style k has the k-th of `formats`, counted from 1."""
    numbered = enumerate(formats, 164)
    codes = "".join(f'<numFmt numFmtId="{n}" formatCode="{code}"/>' for n, code in numbered)
    styles = "".join(f'<xf numFmtId="{n}"/>' for n in [0, *range(164, 164 + len(formats))])
    parts = (("worksheet", "/xl/s.xml"), ("sharedStrings", "t.xml"), ("styles", "f.xml"))
    links = "".join(_LINK.format(kind, kind, target) for kind, target in parts)
    book = _LINK.format("b", "officeDocument", "xl/workbook.xml")
    tabs = '<sheets><sheet name="Trees" r:id="worksheet"/></sheets>'
    return zipped(
        {
            "_rels/.rels": f"<Relationships>{book}</Relationships>",
            "xl/_rels/workbook.xml.rels": f"<Relationships>{links}</Relationships>",
            "xl/workbook.xml": f"<workbook>{tabs}{settings}</workbook>",
            "xl/s.xml": f"{prolog}<worksheet><sheetData>{rows}</sheetData>{after}</worksheet>",
            "xl/t.xml": f"<sst>{strings}</sst>",
            "xl/f.xml": f"<styles><numFmts>{codes}</numFmts><cellXfs>{styles}</cellXfs></styles>",
        }
    )


def xlsx_rows(*rows):
    """The XML of rows of numbers and texts; None is an empty cell."""

    def cell(value):
        if isinstance(value, str):
            return f'<c t="inlineStr"><is><t>{value}</t></is></c>'
        return "<c/>" if value is None else f"<c><v>{value}</v></c>"

    return "".join(f"<row>{''.join(map(cell, row))}</row>" for row in rows)


def ods(rows):
    """One sheet from the XML of its rows."""
    table = f'<table:table table:name="Trees">{rows}</table:table>'
    return zipped({"content.xml": f"<office:document>{table}</office:document>"})


def ods_row(*cells, repeats=1):
    opening = f'<table:table-row table:number-rows-repeated="{repeats}">'
    return f"{opening}{''.join(cells)}</table:table-row>"


def ods_cell(shown, attributes=""):
    return f"<table:table-cell {attributes}><text:p>{shown}</text:p></table:table-cell>"
