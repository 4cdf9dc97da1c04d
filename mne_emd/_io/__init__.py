"""Whole-file writes, scratch folders, mapped arrays, and room for them."""
