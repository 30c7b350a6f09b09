"""The formats of long recordings. Their samples stay in the file until a stretch is asked for."""
