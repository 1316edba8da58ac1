<?xml version="1.0"?>
<!-- Written by tools/build_assets.py. -->
<robot name="pedestal">
  <link name="pedestal">
    <visual>
      <origin xyz="0 0 0" rpy="0 0 0" />
      <geometry>
        <mesh filename="meshes/pedestal.obj" />
      </geometry>
      <material name="paints">
        <color rgba="1 1 1 1" />
        <specular rgb="0.1 0.1 0.1" />
      </material>
    </visual>
    <inertial>
      <origin xyz="0 0 0" />
      <mass value="0" />
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0" />
    </inertial>
    <collision>
      <origin xyz="0 0 -0.0075" rpy="0 0 0" />
      <geometry>
        <cylinder radius="0.085" length="0.015" />
      </geometry>
    </collision>
    <collision>
      <origin xyz="0 0 -0.4175" rpy="0 0 0" />
      <geometry>
        <cylinder radius="0.065" length="0.805" />
      </geometry>
    </collision>
    <collision>
      <origin xyz="0 0 -0.835" rpy="0 0 0" />
      <geometry>
        <cylinder radius="0.24" length="0.03" />
      </geometry>
    </collision>
  </link>
</robot>
