"""The doors by which readings come: files, uploads, pushes and watched folders."""
