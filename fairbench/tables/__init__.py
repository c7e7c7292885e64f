"""The user's own files: tables as people save them, and spec files."""
