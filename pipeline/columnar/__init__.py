"""The columnar stage: reductions as SQL over the Parquet tables, applied in bulk."""
