<?xml version="1.0"?>
<!-- Written by tools/build_assets.py. -->
<robot name="couch">
  <link name="couch">
    <visual>
      <origin xyz="0 0 0" rpy="0 0 0" />
      <geometry>
        <mesh filename="meshes/couch.obj" />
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
      <origin xyz="0.84 0 -0.25" rpy="0 0 0" />
      <geometry>
        <box size="2.02 0.64 0.12" />
      </geometry>
    </collision>
    <collision>
      <origin xyz="0.85 0 -0.605" rpy="0 0 0" />
      <geometry>
        <box size="0.8 0.34 0.59" />
      </geometry>
    </collision>
    <collision>
      <origin xyz="0.85 0 -0.86" rpy="0 0 0" />
      <geometry>
        <box size="1.3 0.56 0.08" />
      </geometry>
    </collision>
    <collision>
      <origin xyz="-0.01 0 -0.175" rpy="0 0 0" />
      <geometry>
        <box size="0.28 0.3 0.03" />
      </geometry>
    </collision>
    <collision>
      <origin xyz="0.1525 0 -0.107" rpy="0 0 0" />
      <geometry>
        <box size="0.035 0.15 0.166" />
      </geometry>
    </collision>
    <collision>
      <origin xyz="0.21 0 -0.105" rpy="0 0 0" />
      <geometry>
        <box size="0.08 0.3 0.17" />
      </geometry>
    </collision>
    <collision>
      <origin xyz="1.025 0 -0.0825" rpy="0 0 0" />
      <geometry>
        <box size="1.55 0.3 0.215" />
      </geometry>
    </collision>
    <collision>
      <origin xyz="0.985 0 -0.1175" rpy="0 0 0" />
      <geometry>
        <box size="1.63 0.6 0.145" />
      </geometry>
    </collision>
  </link>
</robot>
