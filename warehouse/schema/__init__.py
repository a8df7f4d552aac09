"""The public views. Their names and columns are a promise: add to them, and never take away."""

from failflow.warehouse.schema.accounts import ACCOUNT_VIEWS
from failflow.warehouse.schema.records import RECORD_VIEWS
from failflow.warehouse.schema.steps import RESULT_VIEWS

_RESULTS = tuple(view for view in RESULT_VIEWS if view.is_public)
SECTIONS = {"Results": _RESULTS, "Records": RECORD_VIEWS, "Accounts": ACCOUNT_VIEWS}
VIEWS = {view.name: view for views in SECTIONS.values() for view in views}
