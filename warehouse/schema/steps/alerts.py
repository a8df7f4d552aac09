"""The views of the step `alerts`."""

from failflow.warehouse.schema.declaration import View

VIEWS: tuple[View, ...] = ()
