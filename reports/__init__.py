"""Report content, charts and templates. Reports read the warehouse and fit nothing."""
