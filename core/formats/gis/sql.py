"""Names and rows for SQLite."""

from __future__ import annotations

import sqlite3

from ...base.arrays import Array

_MOST_VALUES = 999  # in one statement, before SQLite 3.32


def quoted(identifier: str) -> str:
    """A name as SQL takes it, whatever it holds."""
    return '"' + identifier.replace('"', '""') + '"'


def insert_rows(database: sqlite3.Connection, insert: str, rows: Array) -> None:
    """Run ``insert``, a statement up to its VALUES, for many rows at a time."""
    width = rows.shape[1]
    each, marks = max(_MOST_VALUES // width, 1), f"({', '.join('?' * width)})"
    whole = len(rows) // each * each
    for part, count in ((rows[:whole], each), (rows[whole:], 1)):
        if len(part):
            values = part.reshape(-1, count * width).tolist()
            database.executemany(f"{insert} VALUES {', '.join([marks] * count)}", values)
