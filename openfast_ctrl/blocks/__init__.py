"""Parts that laws are composed of.

Each is a kernel over its own parameter record `p` and state record `s`, with functions that give the
two as mappings. From Python, make the records with `discon.records.as_record`.
"""
