"""The command line, the one-machine launcher and the rig simulator."""
