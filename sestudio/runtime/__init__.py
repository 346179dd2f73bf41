"""Starting the studio's processes, and the folder that they keep their data in."""
