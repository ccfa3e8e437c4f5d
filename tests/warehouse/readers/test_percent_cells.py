import io
from pathlib import Path

import pytest
import xlsxwriter
from reading import read, rows

SAMPLES = Path(__file__).with_name("percents")
AS_TEXT = "period,mixed,whole,printed\n2023-12,5.5,7%,2.5%\n2024-01,3.5%,3.5%,2.5%\n"
CELLS = {
    "2023-12": [(5.5, "General"), (0.07, 9), (2.5, '0.0"%"')],
    "2024-01": [(0.035, 10), (0.035, "+0.0%;[Red]-0.0%"), (2.5, "0.0\\%")],
}


def xlsx():
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.add_worksheet("Notes").write("A1", "Rates")
        sheet = book.add_worksheet("R&D rates")
        sheet.write_row("Z2", ["period", "mixed", "whole", "printed"])
        for row, (period, cells) in enumerate(CELLS.items(), 2):
            sheet.write(row, 25, period)
            for column, (value, code) in enumerate(cells, 26):
                sheet.write(row, column, value, book.add_format({"num_format": code}))
        sheet.write_blank("AZ90", None, book.add_format({"num_format": 9}))
    return content.getvalue()


def xml_of_2003():
    def row(texts, styles=("", "", "", "")):
        cells = (
            f'<Cell ss:StyleID="{s}"><Data>{text}</Data></Cell>'
            for text, s in zip(texts, styles, strict=True)
        )
        return f"<Row>{''.join(cells)}</Row>"

    formats = {"a": "Percent", "b": "0.0%", "c": "0.0&quot;%&quot;"}
    styles = (
        f'<Style ss:ID="{name}"><NumberFormat ss:Format="{code}"/></Style>' for name, code in formats.items()
    )
    table = [
        row(["period", "mixed", "whole", "printed"]),
        row(["2023-12", 5.5, 0.07, 2.5], ["", "", "a", "c"]),
        row(["2024-01", 0.035, 0.035, 2.5], ["", "a", "b", "c"]),
    ]
    return f"<Workbook><Styles>{''.join(styles)}</Styles><Table>{''.join(table)}</Table></Workbook>"


@pytest.mark.parametrize("kind", ["xlsx", "xml", "xls", "ods", "xlsb"])
def test_a_percent_cell_reads_as_it_shows_and_as_in_a_text_file(tmp_path, kind):
    written = {"xlsx": xlsx, "xml": xml_of_2003}.get(kind, (SAMPLES / f"rates.{kind}").read_bytes)
    workbook, text = read(tmp_path, written(), f"rates.{kind}"), read(tmp_path, AS_TEXT)
    assert workbook.observations["value"].tolist() == [5.5, 3.5, 7, 3.5, 2.5, 2.5]
    assert rows(workbook) == rows(text)
