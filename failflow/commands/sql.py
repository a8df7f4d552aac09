"""`failflow sql`."""

from failflow.commands.rows import print_rows
from failflow.project import Project
from failflow.warehouse.connection import open_to_read
from failflow.warehouse.queries import checked_query


def print_query(project: Project, query: str, output: str) -> None:
    with open_to_read(project.warehouse) as connection, checked_query(connection, query):
        connection.execute(query)
        header = [column[0] for column in connection.description or ()]
        print_rows(header, (row for batch in iter(lambda: connection.fetchmany(10_000), []) for row in batch), output)
