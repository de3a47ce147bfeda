"""cpsched's own files: instances and plans as TOML or JSON."""
