"""The rule language and its compiled event loop.

`words` and `measures` declare the language, and `rules` holds a study's rules as trees. `compiler` turns them, for one
policy, into the tables of `layout`, and the `kernel`, compiled once for all studies, runs those tables. `batch` is the
unit of work that goes to a process.
"""
