"""Finds and installs KeYmaera X, Java and the arithmetic tool."""
