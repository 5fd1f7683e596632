"""SQL for what is shown, and that no rule depends on."""
