"""The views of warranty claims, past and to come."""

from failflow.warehouse.schema.declaration import View

VIEWS: tuple[View, ...] = ()
