"""What each command of the command line does. `cli` imports one only when it runs."""
