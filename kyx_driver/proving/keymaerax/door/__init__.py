"""The one door through which KeYmaera X asks Z3.

KeYmaera X writes whole numbers as integers and hands every power over as it is. A current Z3 then
takes 2^(-1) for 0, and gives values to powers that have none. So Z3 never sees what KeYmaera X
wrote: `reading` makes a tree of it or refuses it, and `writing` asks about that tree in reals.
"""
