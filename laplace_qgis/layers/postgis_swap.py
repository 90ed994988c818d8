"""The transaction that puts staged tables in place in one PostGIS database."""

from __future__ import annotations

from dataclasses import dataclass

from qgis.core import QgsDataSourceUri, QgsTransaction
from qgis.PyQt import sip

from ..core.errors import Notes
from ..core.progress import Progress
from .locations import POSTGRES, Location
from .sql import delete, identifier, literal, update
from .writing import LockedError, RefusedError, patiently

# How long the server itself waits for a lock. Longer waits are ours, so that they can be cancelled.
LOCK_MILLISECONDS = 250
LOCKED = "laplace: locked"
# As QGIS makes it.
STYLES = """
CREATE TABLE layer_styles (
    id serial PRIMARY KEY, f_table_catalog varchar, f_table_schema varchar, f_table_name varchar,
    f_geometry_column varchar, stylename text, styleqml xml, stylesld xml, useasdefault boolean, description text,
    owner varchar(63) DEFAULT current_user, ui xml, update_time timestamp DEFAULT current_timestamp, type varchar
)"""
# A table with the same fields keeps its views, grants and indexes, and only its rows change. Any other is dropped,
# which the server refuses if something depends on it.
SWAP = """
DECLARE earlier regclass := to_regclass({target_name}); same boolean;
BEGIN
    IF (SELECT relkind <> 'r' FROM pg_class WHERE oid = earlier) THEN
        RAISE EXCEPTION 'it is no plain table, so choose another name';
    END IF;
    SELECT count(DISTINCT fields) = 1 AND count(*) = 2 INTO same FROM (
        SELECT array_agg(attname || ' ' || format_type(atttypid, atttypmod) ORDER BY attnum) AS fields
        FROM pg_attribute WHERE attrelid IN (earlier, to_regclass({staged_name})) AND attnum > 0 AND NOT attisdropped
        GROUP BY attrelid
    ) AS tables;
    IF same THEN
        TRUNCATE ONLY {target};
        INSERT INTO {target} SELECT * FROM {staged};
        PERFORM setval(
            pg_get_serial_sequence({target_name}, attname), nextval(pg_get_serial_sequence({staged_name}, attname))
        ) FROM pg_attribute WHERE attrelid = earlier AND attnum > 0 AND NOT attisdropped;
    ELSE
        DROP TABLE IF EXISTS {target};
        ALTER TABLE {staged} RENAME TO {name};
    END IF;
EXCEPTION WHEN lock_not_available THEN RAISE EXCEPTION {locked};
    WHEN dependent_objects_still_exist THEN
        RAISE EXCEPTION 'its fields would change, and a view or table depends on it. Choose another name';
END"""


def text(value: str) -> str:
    """A literal that means the same however the server treats backslashes."""
    return "E" + literal(value.replace("\\", "\\\\"))


@dataclass(frozen=True)
class Staged:
    destination: Location
    schema: str
    name: str
    geometry: str
    style: str


class TableSwap:
    def __init__(self, tables: list[Staged], notes: Notes) -> None:
        self.tables, self.notes = tables, notes
        self.where = ", ".join(str(table.destination) for table in tables)
        self._transaction: QgsTransaction | None = None
        self._committed = False

    def prepare(self, progress: Progress, last: bool) -> None:
        patiently(self._swap, progress)

    def _swap(self) -> None:
        """From the start, so that no lock is held while another is waited for."""
        self.close()
        connection = QgsDataSourceUri(self.tables[0].destination.uri).connectionInfo(False)
        self._transaction = transaction = QgsTransaction.create(connection, POSTGRES)
        _require(transaction.begin(0))

        def run(statement: str) -> None:
            _require(transaction.executeSql(statement))

        run(f"SET LOCAL lock_timeout = {LOCK_MILLISECONDS}")
        for table in self.tables:
            run(f"DO {text(_swap_code(table))}")
        for table in self.tables:
            run("SAVEPOINT style")
            try:
                run(f"DO {text(_style_code(table))}")
            except RefusedError as error:
                run("ROLLBACK TO SAVEPOINT style")
                self.notes.warn(f"The style of {table.destination} could not be saved in layer_styles: {error}")

    def commit(self) -> None:
        if self._transaction is not None:
            _require(self._transaction.commit())
            self._committed = True

    def undo(self) -> None:
        self.close()
        if self._committed:
            raise RefusedError("it was committed")

    def close(self) -> None:
        if self._transaction is not None:
            self._transaction.rollback()
            sip.delete(self._transaction)
            self._transaction = None


def _require(outcome: tuple[bool, str]) -> None:
    done, message = outcome
    if not done:
        raise LockedError if LOCKED in message else RefusedError(" ".join(message.partition("CONTEXT:")[0].split()))


def _swap_code(table: Staged) -> str:
    name = identifier(table.destination.table)
    target, staged = (f"{identifier(table.schema)}.{part}" for part in (name, identifier(table.name)))
    return SWAP.format(
        target=target, staged=staged, target_name=text(target), staged_name=text(staged), name=name, locked=text(LOCKED)
    )


def _style_code(table: Staged) -> str:
    """Ours becomes the default. Styles that the user has saved under other names stay."""
    name, schema = text(table.destination.table), text(table.schema)
    ours = f"f_table_catalog = current_database() AND f_table_schema = {schema} AND f_table_name = {name}"
    forget = delete("layer_styles", f"{ours} AND stylename = {name}")
    if not table.style:
        return f"BEGIN IF to_regclass('layer_styles') IS NOT NULL THEN {forget}; END IF; END"
    values = {
        "f_table_catalog": "current_database()",
        "f_table_schema": schema,
        "f_table_name": name,
        "f_geometry_column": text(table.geometry) if table.geometry else "NULL",
        "stylename": name,
        "styleqml": f"XMLPARSE(DOCUMENT {text(table.style)})",
        "useasdefault": "true",
        "description": "'Laplace'",
    }
    return (
        f"BEGIN IF to_regclass('layer_styles') IS NULL THEN {STYLES}; END IF; {forget}; "
        f"{update('layer_styles', 'useasdefault = false', ours)}; "
        f"INSERT INTO layer_styles ({', '.join(values)}) SELECT {', '.join(values.values())}; END"
    )
