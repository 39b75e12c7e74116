"""Reading tables as people save them. The formats and limits are in docs/files.md."""

from rc_core.cli.tables._cells import Format
from rc_core.cli.tables._table import FileTable, read_table

__all__ = ["FileTable", "Format", "read_table"]
