"""Rules that read their edges from files, and the table reader beneath them."""

from braincfg.conn.files.rule import FromFile

__all__ = ["FromFile"]
