"""The views of lives by failure mode and by attribute."""

from failflow.warehouse.schema.declaration import View

VIEWS: tuple[View, ...] = ()
