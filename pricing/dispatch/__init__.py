"""Getting runs executed: through the broker, or here. Messages carry only job ids."""
