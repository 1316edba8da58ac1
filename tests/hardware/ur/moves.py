from twin.hardware.ur.move import check_way, follow, way_through


def move_to(arm, clock, cell, goal, face=None, base_from_scan=None):
    """Plan, check and follow one move, as a deployment does."""
    path = way_through(cell, [arm.read().joints, goal])
    check_way(cell, path, face, base_from_scan)
    follow(arm, clock, cell, path)
