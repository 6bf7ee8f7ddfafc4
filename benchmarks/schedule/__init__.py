"""Compares the methods of `schedule` with each other and with the peer, and checks the speed targets."""
