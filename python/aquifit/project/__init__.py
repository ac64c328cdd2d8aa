"""The project file, its template, and the demonstration project."""
