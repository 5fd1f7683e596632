"""What GTIME serves over HTTP."""
