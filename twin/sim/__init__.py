"""The PyBullet scene, its devices and their faults."""
