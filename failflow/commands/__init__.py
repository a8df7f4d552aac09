"""What each command does and prints. Results go to standard output; progress and warnings to standard error."""
