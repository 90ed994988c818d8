"""Pieces of SQL that SQLite and PostgreSQL share. Neither GDAL nor QGIS binds values, so every name is quoted here."""

from __future__ import annotations


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def named(field: str, name: str) -> str:
    """A condition on a name, whatever its case."""
    return f"lower({field}) = lower({literal(name)})"


def select(what: str, table: str, where: str = "1 = 1") -> str:
    return f"SELECT {what} FROM {table} WHERE {where}"  # nosec B608


def delete(table: str, where: str = "1 = 1") -> str:
    return f"DELETE FROM {table} WHERE {where}"  # nosec B608


def update(table: str, change: str, where: str) -> str:
    return f"UPDATE {table} SET {change} WHERE {where}"  # nosec B608
