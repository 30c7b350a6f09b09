"""`ecglocate train` and `ecglocate evaluate`."""
