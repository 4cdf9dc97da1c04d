"""The rules that judge arrays, and the transforms that several packages share."""
