from twin.control import guards


def remove_guard(patch, table, name):
    """In a copy of its table. Put back into the table itself, it would come last, and change which cause is named."""
    patch.setattr(guards, table, {key: rule for key, rule in getattr(guards, table).items() if key != name})
