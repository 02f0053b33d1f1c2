"""Every threshold, once."""
