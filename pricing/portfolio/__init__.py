"""Reading users' files, checking them, and forming risk classes."""
