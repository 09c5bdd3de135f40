"""From bytes to cells of text: archives, encodings, delimiters, workbooks and headers."""
