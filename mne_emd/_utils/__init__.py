"""Argument checks, messages, threads and shared parameter descriptions."""
