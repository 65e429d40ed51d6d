"""A report's headline as the terminal shows it."""

from rich import box
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from calib_core._report.content import Report, Table
from calib_core._report.formats import holds_words, shown


def print_table(console: Console, table: Table) -> None:
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    headings = [table.heading(column) for column in table.frame]
    for column, heading in zip(table.frame, headings, strict=True):
        words = holds_words(table.frame[column])
        grid.add_column(Text(heading.title), justify="left" if words else "right", overflow="fold")
    for row in table.frame.itertuples(index=False, name=None):
        grid.add_row(
            *(Text(shown(value, heading.format)) for value, heading in zip(row, headings, strict=True))
        )
    console.print()
    console.print(grid)
    if table.note:
        console.print(Text(table.note, style="dim"))


def print_headline(console: Console, report: Report) -> None:
    console.print(Text(report.study.title, style="bold"))
    console.print(Text(report.question))
    for table in report.headline:
        print_table(console, table)
