"""The places where a store's bytes can live: a folder, or a prefix on S3."""
