"""A simulated fleet of train doors whose truth is known."""
