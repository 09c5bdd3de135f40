collect_ignore = ["added"]  # its files can be imported only from the copy of the package that they are added to
