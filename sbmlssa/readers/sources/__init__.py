"""Where models come from: files, archives, downloads and the library."""
