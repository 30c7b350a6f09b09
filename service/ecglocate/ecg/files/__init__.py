"""What all formats share: files in memory, on disk or in an archive, and their text, XML and units."""
