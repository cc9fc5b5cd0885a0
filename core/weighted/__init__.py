"""The weighted engine: profits on vertices, and edges that are permanent or cost a penalty."""
