"""Tell people of a failed run, new alerts and a finished report, by mail and webhook, through an outbox."""
