"""From a user's question to a verified answer: ingest, runs, batches and the Python API."""
