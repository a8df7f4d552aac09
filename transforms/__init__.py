"""From files to clean records, and from records to failures, lives and exposure."""
