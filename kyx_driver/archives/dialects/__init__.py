"""From what KeYmaera X 4.x wrote to what 5.1.2 reads."""
