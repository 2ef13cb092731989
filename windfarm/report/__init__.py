"""Results as files to keep and pages to send on."""
