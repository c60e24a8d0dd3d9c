"""Layouts that a program writes, and that announce themselves."""

from dataclasses import replace

from splcm.datafile.sheet import Sheet

_FEATURE_COUNTS = ["Geneid", "Chr", "Start", "End", "Strand", "Length"]


def recognise(sheet: Sheet, notes: list[str]) -> Sheet:
    """The table within a known layout, or else the sheet as it is."""
    for name, layout in [
        ("a GCT file", _gct),
        ("a GEO series matrix", _geo),
        ("a featureCounts table", _feature_counts),
        ("a Qualtrics export", _qualtrics),
    ]:
        if table := layout(sheet):
            notes.append(f"read as {name}")
            return replace(table, header=True)
    return sheet


def _gct(sheet: Sheet) -> Sheet | None:
    """The second line counts the genes and samples, and in 1.3 the annotations of each."""
    if len(sheet.rows) < 3 or sheet.rows[0].cells[0] not in ("#1.2", "#1.3"):
        return None
    version, sizes, header, *rest = sheet.rows
    counts = [int(cell) for cell in sizes.cells if cell.isdecimal()]
    if version.cells[0] == "#1.2":
        counts += [1, 0]  # A column of descriptions.
    if len(counts) != 4:
        raise ValueError(f"{sizes.place} should hold the sizes of this GCT file")
    genes, _, gene_annotations, sample_annotations = counts
    body = rest[sample_annotations:]
    if len(body) != genes:
        raise ValueError(f"{sizes.place} announces {genes} rows, but there are {len(body)}")
    return replace(sheet, rows=[header, *body], annotations=1 + gene_annotations)


def _geo(sheet: Sheet) -> Sheet | None:
    if not sheet.rows[0].cells[0].startswith("!"):
        return None
    marks = [row.cells[0] for row in sheet.rows]
    if "!series_matrix_table_begin" not in marks:
        return None
    if "!series_matrix_table_end" not in marks:
        raise ValueError("the file is cut short: it has no line !series_matrix_table_end")
    first, end = (marks.index(f"!series_matrix_table_{mark}") for mark in ("begin", "end"))
    if end - first <= 2:
        raise ValueError(
            "this GEO series matrix has no values; see the series' supplementary files"
        )
    return replace(sheet, rows=sheet.rows[first + 1 : end], annotations=1)


def _feature_counts(sheet: Sheet) -> Sheet | None:
    for i, row in enumerate(sheet.rows[:3]):
        if row.pick(range(6)) == _FEATURE_COUNTS:
            return replace(sheet, rows=sheet.rows[i:], annotations=6)
    return None


def _qualtrics(sheet: Sheet) -> Sheet | None:
    """Below the names come the questions' wording and their identifiers."""
    if len(sheet.rows) > 3 and sheet.rows[2].cells[0].startswith('{"ImportId"'):
        return replace(sheet, rows=[sheet.rows[0], *sheet.rows[3:]])
    return None
