"""The layout of a store on disk: its manifest, metadata, blocks and chunks."""
