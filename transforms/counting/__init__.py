"""From typed records to failures, lives and exposure. docs/counting-rules.md states the rules."""
