"""Readers of users' files: recorded readings, edge lists and positions.

What cannot be told from the data is asked, with the flag that answers. `reading` joins the stages, and each
hands on one value:

    files    paths → Source (bytes)
    formats  Source → Table (`table` finds its rows and header)
    roles    Table → Roles (which columns hold agents, times and values)
    ticks    Roles → Readings for each quantity, and those of all files → Recording

Between the last two, strays drops the files that are none of the fleet's. The vocabulary is in names and
measures (of columns), spellings (of cells) and units.
"""
