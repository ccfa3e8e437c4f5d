"""Cache keys from content and code, and the folder of entries."""
