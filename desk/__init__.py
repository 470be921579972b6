"""What people touch: commands, pages, file readers, reports, drills and audit."""
