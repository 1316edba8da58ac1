"""A scan as a surface: from a cloud, from the front, and unwrapped onto a grid."""
