"""What can be wrong with a host whose configuration is right. One file for each kind of finding."""
