"""One run beside another, or beside a change to its spec."""
