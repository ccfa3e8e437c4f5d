"""The stored tables. Each module has their schemas and the code that fills them."""
