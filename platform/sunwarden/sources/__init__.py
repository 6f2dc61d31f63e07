"""Logger exports as frames of readings. `reader.SourceReader` is the way in."""
