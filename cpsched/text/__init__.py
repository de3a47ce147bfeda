"""Text in and out, whatever its format: files, encodings, spellings and wording."""
