"""Draft failflow.toml from the files in an inbox. Every doubt is marked, and none is settled in silence."""

from failflow.transforms.guessing.draft import Draft, Finding, draft_settings

__all__ = ["Draft", "Finding", "draft_settings"]
