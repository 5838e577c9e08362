"""Cell tables, cell fields, fabrication files and studies."""
