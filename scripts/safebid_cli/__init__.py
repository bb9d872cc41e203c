"""The `safebid` command. It is not a library: nothing here is public but the command line."""
