freeze("$(PORT_DIR)/modules")  # noqa: F821  # The build defines it.
