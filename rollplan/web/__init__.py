"""The class and the study in a browser. It needs the extra called web."""
