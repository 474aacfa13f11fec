"""The tierwise correction: place what process data covers, as far up the chain as it takes.

With y the purchases and r what is covered, each tier removes d = min(r, max(y, 0)) and passes on
A (y - d). `walk` does just that. `totals` is far quicker, and serves wherever signs allow. Both
prepare for many draws in one table, and `once` is for a table that is drawn.
"""
