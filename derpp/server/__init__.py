"""The workbench and the HTTP interfaces: a thin layer over the path that the commands take."""
