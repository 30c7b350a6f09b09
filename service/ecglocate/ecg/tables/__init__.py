"""Tables of text as people save them: their cells, their labels and their time column."""
