"""From kept rows of text to typed records, one table for each kind."""
