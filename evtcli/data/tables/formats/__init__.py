"""File formats: bytes of CSV, JSON, HTML, Parquet or a workbook become a grid of cells."""
