"""The drawings from which the robot and cell assets are built."""
