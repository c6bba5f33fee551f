"""The report as HTML: a page that needs no other file, and a fragment for notebooks."""
