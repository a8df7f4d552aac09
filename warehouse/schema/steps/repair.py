"""The views of the step `repair`."""

from failflow.warehouse.schema.declaration import View

VIEWS: tuple[View, ...] = ()
