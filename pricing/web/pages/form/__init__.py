"""The form that starts a run. It edits a spec, of which it shows only the common keys."""
