"""The models of a run, each fitted to the experience and summarised for people."""
