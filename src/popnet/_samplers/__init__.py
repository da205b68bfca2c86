"""Exact samplers by cluster-, cycle- and sink-popping."""
