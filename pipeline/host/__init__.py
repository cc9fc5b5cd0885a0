"""The process that we run in: its code, its memory and its terminal."""
